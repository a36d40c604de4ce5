import { DictionaryBatch } from 'apache-arrow/fb/dictionary-batch';
import { MessageHeader } from 'apache-arrow/fb/message-header';
import { RecordBatch } from 'apache-arrow/fb/record-batch';
import { InputError } from '../../src/errors.js';
import { FieldIndex } from '../../src/table/find-field.js';
import type { Batch, Field, Source } from '../../src/table/source.js';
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
): AsyncGenerator<ArrowBatch> {
  const spool = new Spool();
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
    private readonly input: Input,
    private readonly signal: AbortSignal | undefined,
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

  private async readStart(): Promise<Messages> {
    const { input, signal } = this;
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
    const spool = new Spool();
    this.file = spool;
    for await (const chunk of bytes.drain()) spool.append(chunk);
    return fileMessages(name, spool);
  }
}

/** Arrow IPC files (Feather) and streams. */
export async function openArrowInputs(inputs: readonly Input[], { signal }: { signal?: AbortSignal }): Promise<Source> {
  const files = inputs.map((input) => new IpcInput(input, signal));
  const { warnings, warn } = warningList();

  async function* read(index: number, wanted: readonly Field[]): AsyncGenerator<Batch> {
    const messages = await files[index].open();
    const { name } = files[index];
    warnOfExtraColumn(
      name,
      messages.fields.map((field) => field.name),
      known,
      warn,
    );
    try {
      yield* regrouped(
        { name, fields: messages.fields, read: (positions) => recordBatches(messages, positions) },
        wanted,
      );
    } catch (error) {
      throw explained(name, error);
    }
  }

  let known: FieldIndex;
  try {
    const first = (await files[0].open()).fields.map((field) => ({ ...field }));
    // A column with no values has no type in some writers' files, and a later file must tell.
    for (const file of files.slice(1, MOST_PROBED_FILES)) {
      const untyped = first.filter(({ type }) => type.typeId === Type.Null);
      if (untyped.length === 0) break;
      const types = new Map((await file.open()).fields.map(({ name, type }) => [name, type]));
      for (const field of untyped) field.type = types.get(field.name) ?? field.type;
    }
    known = new FieldIndex(fieldsOf(first));
    const parts = inputs.map((input, index) => ({ ...input, close: (): Promise<void> => files[index].close() }));
    return concatenate({ inputs: parts, fields: known.fields, warnings, read, signal });
  } catch (error) {
    await closeInputs(files);
    throw error;
  }
}
