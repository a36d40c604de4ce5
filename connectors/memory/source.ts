import type { Source } from '../../src/table/source.js';
import { memoryPart } from '../text/input.js';
import { openTextSource, type TextOptions } from '../text/text-source.js';
import { openRowTable } from './row-table.js';
import { type Row, RowCollector } from './rows.js';

export interface RowOptions extends Pick<TextOptions, 'decimal' | 'categorical' | 'readingVersion' | 'signal'> {
  /** The member in which each set keeps its rows, unless it is `rows`, `members`, `subjects`, `records` or `data`. */
  rowsIn?: string;
}

const GROUP_ROWS = 64;
const NAME = 'the data';

const locate = (place: number): string => `item ${place} of ${NAME}`;

/** Row objects, arrays of them, or sets with their rows inside. `items` is read once. */
export function openRowItems(
  items: AsyncIterableIterator<unknown>,
  close: () => Promise<void>,
  options: RowOptions,
): Promise<Source> {
  async function* groups(): AsyncGenerator<Row[]> {
    const collector = new RowCollector(options.rowsIn, locate);
    let place = 0;
    for await (const item of items) {
      options.signal?.throwIfAborted();
      collector.add(item, ++place);
      if (collector.count >= GROUP_ROWS) yield collector.take();
    }
    yield collector.take();
  }
  return openTextSource(
    [memoryPart(close)],
    (_, warn) => openRowTable({ name: NAME, origin: 'objects', groups: groups(), locate }, warn),
    options,
  );
}
