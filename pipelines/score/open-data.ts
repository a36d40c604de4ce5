import { statSync } from 'node:fs';
import { type Data, openSource } from '../../connectors/open-source.js';
import { standardNumber } from '../../connectors/text/spellings.js';
import { InputError } from '../../src/errors.js';
import { plural } from '../../src/system/plural.js';
import type { FieldIndex } from '../../src/table/find-field.js';
import { selectFields } from '../../src/table/select-fields.js';
import type { Source } from '../../src/table/source.js';
import type { ScoreSettings } from './options.js';
import { covariatesUsed, type Scorer } from './scorer.js';

/** The source's own names of the columns to read. */
export interface Wanted {
  terms: string[];
  keep: string[];
  /** Empty where no probability within sets is asked for or possible. */
  set: string[];
}

/** A text file's reader would respell levels such as 1,000 or 1,5 as numbers, so their columns are read as text. */
export function readingOf({ path, predictor }: Scorer, options: ScoreSettings): ScoreSettings {
  const isRespelled = (level: string): boolean =>
    (['.', ','] as const).some((mark) => (standardNumber(level, mark) ?? level) !== level);
  const used = new Set(predictor.terms.map((term) => term.column));
  const verbatim = path.coding.flatMap((entry) =>
    entry.kind === 'text' && used.has(entry.column) && entry.levels.some(isRespelled) ? entry.column : [],
  );
  return { ...options, categorical: [...(options.categorical ?? []), ...verbatim] };
}

export async function openData(data: Data, scorer: Scorer, options: ScoreSettings): Promise<Source> {
  try {
    return await openSource(data, readingOf(scorer, options));
  } catch (error) {
    if (!(error instanceof InputError) || options.categorical) throw error;
    throw new InputError(error.message.replace('which --categorical names', 'which the model names'), { cause: error });
  }
}

export function findColumns(
  index: FieldIndex,
  { path, predictor }: Scorer,
  options: ScoreSettings,
  warnings: string[],
): Wanted {
  const setNames = path.family.name === 'clogit' && options.probability ? path.roles.set : [];
  const absent = setNames.filter((name) => !index.find(name));
  if (absent.length > 0 && absent.length < setNames.length) {
    warnings.push(`The data lack the set column "${absent[0]}", so there is no probability within sets.`);
  }
  const used = covariatesUsed(predictor).length;
  if (used > 0 && !options.covariates)
    throw new InputError(
      `This model uses ${plural(used, 'long sparse covariate')}. Give their entries with --covariates.`,
    );
  return {
    terms: predictor.terms.map(({ kind, column }) =>
      kind === 'covariate' ? column : index.require(column, 'the model').name,
    ),
    keep: selectFields(index, options.keep ?? [], '--keep').map((field) => field.name),
    set: absent.length > 0 ? [] : setNames.map((name) => index.require(name, 'the model').name),
  };
}

export function refuseToReplaceInput(data: Data, out: string): void {
  const identity = (path: unknown): string | undefined => {
    try {
      const stats = statSync(path as string, { bigint: true });
      return stats.isFile() ? `${stats.dev}-${stats.ino}` : undefined;
    } catch {
      return undefined;
    }
  };
  const written = identity(out);
  const inputs: unknown[] = Array.isArray(data) ? data : [data];
  if (written && inputs.some((input) => typeof input === 'string' && identity(input) === written)) {
    throw new InputError(`--out ${out} is also an input, and would be lost. Name another file.`);
  }
}
