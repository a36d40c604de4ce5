import { InputError } from '../../src/errors.js';
import { FieldIndex } from '../../src/table/find-field.js';
import type { Batch, Field, Source } from '../../src/table/source.js';
import { displayName } from '../bytes/location.js';
import { withPartitions } from '../dataset/partition-columns.js';
import { closeInputs, type Part } from './input.js';

export type Warn = (warning: string) => void;

const MOST_WARNINGS = 20;

/** Warnings with no repeats, and not one for each of thousands of files. */
export function warningList(): { warnings: string[]; warn: Warn } {
  const warnings: string[] = [];
  const warn = (warning: string): void => {
    if (warnings.length < MOST_WARNINGS && !warnings.includes(warning)) warnings.push(warning);
  };
  return { warnings, warn };
}

export function warnOfExtraColumn(file: string, columns: readonly string[], known: FieldIndex, warn: Warn): void {
  const extra = columns.find((name) => name !== '' && !known.find(name));
  if (extra) warn(`${file} has a column "${extra}" that the first file lacks. It was left out.`);
}

export interface Parts {
  inputs: readonly Part[];
  fields: readonly Field[];
  warnings: readonly string[];
  read(index: number, fields: readonly Field[]): AsyncIterable<Batch>;
  /** The options that change what is read. */
  settings?: unknown;
  signal?: AbortSignal;
}

/** Where each of `fields` is among one file's columns, which may be in any order, letter case or padding. */
export function positionsIn(file: string, columns: readonly string[], fields: readonly Field[]): number[] {
  const positions = new Map<string, number>();
  for (const [position, name] of columns.entries()) positions.set(name, positions.has(name) ? -1 : position);
  const index = new FieldIndex([...positions.keys()].map((name) => ({ name, kind: 'other' })));
  const taken = new Set<number>();
  return fields.map(({ name }) => {
    const found = index.find(name);
    const position = found && positions.get(found.name);
    if (position === -1) throw new InputError(`${file} has two columns named "${name}". Rename one of them.`);
    if (position === undefined || taken.has(position)) {
      throw new InputError(`${file} has no column "${name}", though other files have. Add it, or --exclude it.`);
    }
    taken.add(position);
    return position;
  });
}

/** One source from files that are read one after another, with their hive partition keys as further columns. */
export function concatenate({ inputs, fields: own, warnings, read, settings, signal }: Parts): Source {
  const keys = inputs[0].partitions.map(({ name, kind }) => ({ name, kind }));
  const stored = new Set(own.filter(({ name }) => !keys.some((key) => key.name === name)));
  const fields = [...stored, ...keys];
  const index = new FieldIndex(fields);
  let started = false;

  async function* batches(columns: readonly string[]): AsyncGenerator<Batch> {
    if (started) throw new Error('This source has been read already. Open it again.');
    started = true;
    const wanted = [...new Set(columns.map((name) => index.require(name, 'the job')))].filter((field) =>
      stored.has(field),
    );
    try {
      for (const [file, input] of inputs.entries()) {
        for await (const batch of input.skipped ? [] : read(file, wanted)) {
          signal?.throwIfAborted();
          yield withPartitions(batch, input.partitions);
        }
        await input.close();
      }
    } finally {
      await closeInputs(inputs);
    }
  }

  async function fingerprint(): Promise<string> {
    const { createHash } = await import('node:crypto');
    const hash = createHash('sha256').update(JSON.stringify([settings]));
    for (const input of inputs)
      hash.update(JSON.stringify([displayName(input.location ?? ''), (await input.version()) ?? Math.random()]));
    return hash.digest('hex');
  }

  const source = { fields, warnings, batches, close: (): Promise<void> => closeInputs(inputs) };
  return inputs.every((input) => input.repeatable) ? { ...source, fingerprint } : source;
}
