import { describe, expect, it } from 'vitest';
import * as z from 'zod/mini';
import * as kinds from '../../pipelines/runtime/options/option-kinds.js';
import {
  checkOptions,
  controlOptions,
  optional,
  required,
  withDefault,
} from '../../pipelines/runtime/options/options.js';
import { InputError } from '../../src/errors.js';

const flags = {
  outcome: required(kinds.column, 'the column that marks cases'),
  set: optional(kinds.names, 'set'),
  alpha: withDefault(kinds.numbers({ min: 0, max: 1 }), 1, 'mix'),
  lambdaMinRatio: optional(kinds.number({ above: 0, below: 1 }), 'ratio'),
  folds: withDefault(kinds.integer({ min: 2 }), 10, 'folds'),
  standardize: withDefault(kinds.toggle, true, 'scale'),
  penaltyFactor: optional(kinds.assignments({ min: 0 }), 'factors'),
  lambda: optional(kinds.either(kinds.choice(['min', '1se']), kinds.number({ min: 0 })), 'where'),
};
const table = { ...flags, ...controlOptions };
const check = (options) => checkOptions(table, { outcome: 'y', ...options });

describe('checkOptions', () => {
  it('fills in defaults', () => {
    expect(check({ set: undefined })).toEqual({ outcome: 'y', alpha: [1], folds: 10, standardize: true });
  });

  it('reads text as it reads values', () => {
    const typed = { set: ['a', 'b,c'], alpha: [0.5, 1], folds: 5, standardize: false, lambda: 0.01 };
    const texts = { set: 'a, b\\,c', alpha: '.5,1', folds: '5', standardize: 'false', lambda: '1e-2' };
    expect(check(texts)).toEqual({ outcome: 'y', ...typed });
    expect(check(typed)).toEqual({ outcome: 'y', ...typed });
  });

  it('keeps any name in pairs', () => {
    const pairs = [
      ['est=Yes', 0.5],
      ['__proto__', 2],
    ];
    expect(check({ penaltyFactor: 'est=Yes=0.5,__proto__=2' }).penaltyFactor).toEqual(pairs);
    expect(check({ penaltyFactor: Object.fromEntries(pairs) }).penaltyFactor).toEqual(pairs);
  });

  it.each([
    [{ outcome: undefined }, '--outcome is required: the column that marks cases.'],
    [{ lambdaMinRatio: '2' }, '--lambda-min-ratio must be a number above 0 and below 1, not "2".'],
    [{ folds: 2.5 }, '--folds must be a whole number of at least 2, not 2.5.'],
    [{ folds: '0x10' }, '--folds must be a whole number'],
    [{ alpha: '' }, '--alpha must be one or more numbers from 0 to 1'],
    [{ alpha: [0.5, Number.NaN] }, 'not [0.5,NaN].'],
    [{ set: 'a,,b' }, '--set must be one or more names'],
    [{ penaltyFactor: '3' }, '--penalty-factor must be pairs'],
    [{ lambda: 'best' }, '--lambda must be one of min, 1se, or a number of at least 0, not "best".'],
    [{ signal: true }, 'signal must be an AbortSignal, not true.'],
    [{ standardise: false }, 'There is no option "standardise". Did you mean "standardize"?'],
    [{ constructor: 1 }, 'There is no option "constructor".'],
  ])('refuses %j', (options, message) => {
    expect(() => check(options)).toThrow(InputError);
    expect(() => check(options)).toThrow(message);
  });

  it('can be written as a JSON Schema', () => {
    const schema = z.toJSONSchema(z.strictObject(flags), { io: 'input' });
    expect(schema.required).toEqual(['outcome']);
    expect(schema.properties.folds.anyOf).toContainEqual(expect.objectContaining({ type: 'integer', minimum: 2 }));
  });
});
