import { DictionaryBatch } from 'apache-arrow/fb/dictionary-batch';
import { MessageHeader } from 'apache-arrow/fb/message-header';
import { RecordBatch } from 'apache-arrow/fb/record-batch';
import { InputError } from '../../src/errors.js';
import { hasValue } from '../../src/table/column.js';
import { FieldIndex } from '../../src/table/find-field.js';
import { commonKind, mergeTraits } from '../../src/table/merge-fields.js';
import type { Batch, Field, FieldKind, Source } from '../../src/table/source.js';
import { openBytes } from '../bytes/open-bytes.js';
import { concatenate, warningList, warnOfExtraColumn } from '../text/concatenate.js';
import { closeInputs, type Input } from '../text/input.js';
import { peekBytes } from '../text/rewindable.js';
import { fieldsOf, regrouped } from './batches.js';
import { CutOff } from './cursor.js';
import { Decompressor } from './decompress.js';
import { FILE_MAGIC, fileMessages, type Messages, streamMessages } from './messages.js';
import { ownFootprint, present } from './metadata.js';
import { loadRecordBatch } from './record-batch.js';
import { Spool } from './spool.js';
import { type ArrowBatch, checkRange, Damage, Type, type Value, valueType } from './types.js';
import { allValues } from './values.js';

export interface ArrowOptions {
  /** Where a large record batch, or a file that cannot be read in place, is kept. */
  cacheDir?: string;
  /** 1 for a model of the first release, which took Parquet's durations for bare integers. */
  readingVersion?: number;
  signal?: AbortSignal;
}

const MAX_DICTIONARY_VALUES = 20_000_000;
const MOST_PROBED_FILES = 32;

function explained(name: string, error: unknown): unknown {
  if (error instanceof CutOff) {
    return new InputError(`${name} is cut off: the Arrow data have no end. Export them again, and close the writer.`);
  }
  return error instanceof Damage
    ? new InputError(`${name} cannot be read as Arrow: ${error.message}. Export it again.`)
    : error;
}

async function* recordBatches(
  { fields, cursor, each }: Messages,
  positions: readonly number[],
  cacheDir: string | undefined,
): AsyncGenerator<ArrowBatch> {
  const spool = new Spool(cacheDir);
  const decompressor = new Decompressor();
  const encoded = new Map(positions.map((position) => [fields[position].dictionaryId, fields[position]]));
  const dictionaries = new Map<bigint | undefined, Value[]>();
  try {
    for await (const { message, bodyLength } of each()) {
      const body = { cursor, length: bodyLength, spool, decompressor };
      if (message.headerType() === MessageHeader.RecordBatch) {
        const batch = await loadRecordBatch(present(message.header(new RecordBatch())), body, fields, positions);
        for (const [k, column] of batch.columns.entries())
          column.dictionary = dictionaries.get(fields[positions[k]].dictionaryId);
        yield batch;
        continue;
      }
      if (message.headerType() !== MessageHeader.DictionaryBatch)
        throw new Damage('it holds a message that is no batch');
      const header = present<DictionaryBatch>(message.header(new DictionaryBatch()));
      const field = encoded.get(header.id());
      if (!field) continue;
      const type = valueType(field.type);
      const { rows, columns } = await loadRecordBatch(
        present(header.data()),
        body,
        [{ ...field, type, footprint: ownFootprint(type.typeId) }],
        [0],
      );
      const values = (header.isDelta() && dictionaries.get(header.id())) || [];
      checkRange(values.length, rows, MAX_DICTIONARY_VALUES);
      for (const value of allValues(columns[0], rows)) values.push(value);
      dictionaries.set(header.id(), values);
    }
  } finally {
    spool.close();
  }
}

/** An Arrow file or stream. A file that cannot be read in place, such as a gzipped one, is spooled first. */
class IpcInput {
  name = '';
  private messages: Promise<Messages> | undefined;
  private file: { close(): void | Promise<void> } | undefined;

  constructor(
    readonly input: Input,
    private readonly options: ArrowOptions,
  ) {}

  open(): Promise<Messages> {
    this.messages ??= this.readStart().catch((error: unknown) => {
      throw explained(this.name, error);
    });
    return this.messages;
  }

  async close(): Promise<void> {
    const { file } = this;
    this.file = this.messages = undefined;
    await file?.close();
    await this.input.close();
  }

  async *batches(wanted: readonly Field[]): AsyncGenerator<Batch> {
    const messages = await this.open();
    const read = (positions: readonly number[]): AsyncIterable<ArrowBatch> =>
      recordBatches(messages, positions, this.options.cacheDir);
    try {
      yield* regrouped({ name: this.name, fields: messages.fields, read }, wanted);
    } catch (error) {
      throw explained(this.name, error);
    }
  }

  /** Reads on until it meets a value. What cannot be read twice, or at all, is taken to have some. */
  async holdsValue(field: Field): Promise<boolean> {
    if (!this.input.repeatable || field.kind === 'other') return true;
    try {
      for await (const batch of this.batches([field])) if (hasValue(await batch.exact(field.name))) return true;
      return false;
    } finally {
      await this.close();
    }
  }

  private async readStart(): Promise<Messages> {
    const { input } = this;
    const { signal, cacheDir } = this.options;
    const { name, bytes, gzipped } = await input.open();
    this.name = name;
    const start = (await peekBytes(bytes, FILE_MAGIC.length)).toString('latin1');
    if (start.startsWith('FEA1')) throw new Damage('it is in the first Feather format, which came before Arrow');
    if (start !== FILE_MAGIC) return streamMessages(name, bytes.drain());
    if (input.location && input.repeatable && !gzipped) {
      const file = await openBytes(input.location, { signal, version: await input.version() });
      this.file = file;
      return fileMessages(name, file);
    }
    const spool = new Spool(cacheDir);
    this.file = spool;
    for await (const chunk of bytes.drain()) spool.append(chunk);
    return fileMessages(name, spool);
  }
}

/** The first file's columns, with kinds that suit the next files too. Only files with a value in a column count. */
async function mergedFields(files: readonly IpcInput[]): Promise<Field[]> {
  const fields = fieldsOf((await files[0].open()).fields);
  const index = new FieldIndex(fields);
  const owners = new Map(fields.map((field): [Field, [IpcInput, Field][]] => [field, []]));
  for (const file of files.slice(0, MOST_PROBED_FILES)) {
    const typed = (await file.open()).fields.filter(({ type }) => type.typeId !== Type.Null);
    for (const own of fieldsOf(typed)) owners.get(index.find(own.name) as Field)?.push([file, own]);
    if (file !== files[0] && file.input.repeatable) await file.close();
  }
  for (const [field, versions] of owners) {
    const isDisputed = versions.some(([, { kind }]) => kind !== versions[0][1].kind);
    const kinds = new Set<FieldKind>();
    for (const [file, own] of versions) {
      mergeTraits(field, own);
      if (!kinds.has(own.kind) && (!isDisputed || (await file.holdsValue(own)))) kinds.add(own.kind);
    }
    if (kinds.size > 0) field.kind = [...kinds].reduce((a, b) => commonKind(a, b) ?? a);
  }
  return fields;
}

/** Arrow IPC files (Feather) and streams. */
export async function openArrowInputs(inputs: readonly Input[], options: ArrowOptions): Promise<Source> {
  const files = inputs.map((input) => new IpcInput(input, options));
  const { warnings, warn } = warningList();
  try {
    const known = new FieldIndex(await mergedFields(files));
    async function* read(index: number, wanted: readonly Field[]): AsyncGenerator<Batch> {
      const { fields } = await files[index].open();
      warnOfExtraColumn(
        files[index].name,
        fields.map(({ name }) => name),
        known,
        warn,
      );
      for (const { name, type } of options.readingVersion === 1 ? fields : []) {
        if (valueType(type).typeId === Type.Duration && wanted.includes(known.find(name) as Field))
          warn(
            `Column "${name}" was read in days. If this older model was fitted on durations in Parquet, it counts them in that file's unit: fit it again.`,
          );
      }
      yield* files[index].batches(wanted);
    }
    const parts = inputs.map((input, index) => ({ ...input, close: (): Promise<void> => files[index].close() }));
    return concatenate({ inputs: parts, fields: known.fields, warnings, read, signal: options.signal });
  } catch (error) {
    await closeInputs(files);
    throw error;
  }
}
