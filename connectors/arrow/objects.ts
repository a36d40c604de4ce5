import { InputError } from '../../src/errors.js';
import type { Source } from '../../src/table/source.js';
import { pandasTraits } from '../pandas-metadata.js';
import { concatenate } from '../text/concatenate.js';
import { memoryPart } from '../text/input.js';
import { checkColumnCount } from '../text/limits.js';
import { fieldsOf, regrouped } from './batches.js';
import {
  type ArrowBatch,
  type ArrowColumn,
  type ArrowField,
  type ArrowType,
  EXTENSION_KEY,
  regionOf,
  type Value,
  withExtension,
} from './types.js';
import { allValues } from './values.js';

/** What is used of apache-arrow's classes. No `instanceof`, since the caller's copy of it may not be ours. */
interface Data {
  type: ArrowType;
  length: number;
  offset: number;
  nullCount: number;
  nullBitmap?: Uint8Array;
  values?: ArrayBufferView;
  valueOffsets?: ArrayBufferView;
  variadicBuffers?: readonly Uint8Array[];
  dictionary?: { data: readonly Data[] };
  children: readonly Data[];
}

interface Described {
  metadata?: ReadonlyMap<string, string>;
}

interface RecordBatch {
  schema: { fields: readonly (ArrowField & Described)[] } & Described;
  data: Data;
}

export type ArrowObject = RecordBatch | { schema: RecordBatch['schema']; batches: readonly RecordBatch[] };

const NAME = 'the Arrow data';

function columnOf(data: Data, dictionaries: WeakMap<object, Value[]>): ArrowColumn {
  const { type, nullBitmap, dictionary } = data;
  if (dictionary && !dictionaries.has(dictionary)) {
    dictionaries.set(
      dictionary,
      dictionary.data.flatMap((part) => allValues(columnOf(part, dictionaries), part.length)),
    );
  }
  return {
    type,
    validity: nullBitmap?.length && data.nullCount > 0 ? regionOf(nullBitmap) : undefined,
    bitOffset: data.offset,
    buffers: [data.valueOffsets, data.values, ...(data.variadicBuffers ?? [])].flatMap((view) =>
      view ? regionOf(view) : [],
    ),
    dictionary: dictionary && dictionaries.get(dictionary),
  };
}

function sameType(a: ArrowType | undefined, b: ArrowType | undefined): boolean {
  if (!a || !b) return a === b;
  const members = ['typeId', 'bitWidth', 'byteWidth', 'isSigned', 'precision', 'scale', 'unit'] as const;
  return members.every((member) => a[member] === b[member]) && sameType(a.dictionary, b.dictionary);
}

/** Tables or record batches, of which `first` is the first. `items` is read once. */
export function openArrowObjects(
  first: ArrowObject,
  items: AsyncIterable<unknown>,
  close: () => Promise<void>,
  signal?: AbortSignal,
): Source {
  const traitsOf = pandasTraits(first.schema.metadata?.get('pandas'));
  const fields = first.schema.fields.map(({ name, type, metadata }) => ({
    name,
    type: withExtension(type, metadata?.get(EXTENSION_KEY)),
    ...traitsOf(name),
  }));
  checkColumnCount(NAME, fields.length);

  async function* read(positions: readonly number[]): AsyncGenerator<ArrowBatch> {
    const dictionaries = new WeakMap<object, Value[]>();
    for await (const item of items as AsyncIterable<ArrowObject>) {
      if (!item?.schema)
        throw new InputError('The data mix Arrow record batches with other items. Pass one sort only.');
      const places = new Map(item.schema.fields.map(({ name }, place) => [name, place]));
      for (const { data } of 'batches' in item ? item.batches : [item]) {
        const columns = positions.map((position) => {
          const { name, type } = fields[position];
          const child = data.children[places.get(name) ?? -1];
          if (sameType(child?.type, type)) return { ...columnOf(child, dictionaries), type };
          throw new InputError(
            `Column "${name}" is absent or has another type in a later Arrow record batch. Give them all one schema.`,
          );
        });
        yield { rows: data.length, columns };
      }
    }
  }

  return concatenate({
    inputs: [memoryPart(close)],
    fields: fieldsOf(fields),
    warnings: [],
    read: (_, wanted) => regrouped({ name: NAME, fields, read }, wanted),
    signal,
  });
}
