import { displayName } from '../../connectors/bytes/location.js';
import { openSink, outputFormat } from '../../connectors/open-sink.js';
import { openSource } from '../../connectors/open-source.js';
import { checkpoint } from '../../src/system/checkpoint.js';
import { plural } from '../../src/system/plural.js';
import type { Column } from '../../src/table/column.js';
import { copyColumn } from '../../src/table/copy-column.js';
import { FieldIndex } from '../../src/table/find-field.js';
import { selectFields } from '../../src/table/select-fields.js';
import type { Sink } from '../../src/table/source.js';
import type { Fields, Job, Outcome } from '../jobs/common/job.js';
import { KeptColumns } from '../jobs/score/kept-columns.js';
import { names, text } from '../runtime/options/option-kinds.js';
import {
  checkOptions,
  controlOptions,
  optional,
  outputOptions,
  readOptions,
  required,
  resourceOptions,
} from '../runtime/options/options.js';
import { protectInputs } from '../runtime/result/protect-inputs.js';
import { readResult } from '../runtime/result/read-result.js';
import { ResultFolder } from '../runtime/result/result-folder.js';
import { columnUses } from '../runtime/sources/column-uses.js';

const rowOptions = {
  ...outputOptions,
  keep: optional(names, 'the columns to write, as names or globs (default: all that are not nested)'),
  set: optional(names, 'the columns of a set key, in which 1.1 and 1.10 stay apart'),
  ...readOptions,
  ...resourceOptions,
  ...controlOptions,
};

const folderOptions = { out: required(text('DIR'), 'the result folder to write'), ...controlOptions };

async function writeRows(data: string[], given: Fields): Promise<Outcome> {
  const options = checkOptions(rowOptions, given);
  await protectInputs(options.out, [data]);
  const source = await openSource(data, { ...options, uses: columnUses(options) });
  let sink: Sink | undefined;
  try {
    const index = new FieldIndex(source.fields);
    const fields = options.keep
      ? selectFields(index, options.keep, '--keep')
      : source.fields.filter(({ kind }) => kind !== 'other');
    const keys = options.set?.map((name) => index.require(name, '--set').name) ?? [];
    const kept = new KeptColumns(fields, keys, outputFormat(options.out, options.outFormat));
    const open = (): Promise<Sink> => openSink(options.out, kept.fields, { format: options.outFormat });
    let rows = 0;
    for await (const batch of source.batches(fields.map(({ name }) => name))) {
      const columns: Column[] = [];
      for await (const column of kept.read(batch)) columns.push(copyColumn(column));
      sink ??= await open();
      await sink.write(columns);
      rows += batch.rows;
      options.onProgress?.({ stage: 'write', done: rows, total: source.estimatedRows });
      await checkpoint(options.signal);
    }
    sink ??= await open();
    await sink.finish();
    const place = options.out === '-' ? 'standard output' : displayName(options.out);
    return {
      result: { rows, columns: fields.map(({ name }) => name) },
      summary: [`Wrote ${plural(rows, 'row')} to ${place}.`],
      warnings: source.warnings,
    };
  } catch (error) {
    await sink?.abort();
    throw error;
  } finally {
    await source.close();
  }
}

async function writeFolder([from]: string[], given: Fields): Promise<Outcome> {
  const { out, signal } = checkOptions(folderOptions, given);
  const folder = await ResultFolder.prepare(out, signal);
  try {
    const description = await readResult(from, async ({ manifest, locate }) => {
      const { files, copies, replaces, ...rest } = manifest;
      for (const name of Object.keys(files)) await folder.copy(name, await locate(name));
      return rest;
    });
    await folder.publish(description);
    return { result: {}, summary: [`The result is in ${displayName(out)}.`], warnings: [] };
  } finally {
    await folder.abort();
  }
}

const summarize = (outcome: Outcome): Outcome => outcome;

export const writeRowsStep: Job<Outcome> = {
  takes: 'rows',
  gives: 'rows',
  options: rowOptions,
  run: writeRows,
  summarize,
};

/** A `write` whose `from` gives a result folder. */
export const writeFolderStep: Job<Outcome> = {
  takes: 'results',
  gives: 'folder',
  options: folderOptions,
  run: writeFolder,
  summarize,
};
