import { type Column, columnLength, denseValues } from '../table/column.js';
import type { Workspace } from '../workspace/workspace.js';
import type { Keys } from './key-bytes.js';

const MAX_DIGITS = 19;

/**
 * The usual key, one column of whole numbers with no gaps, made by a kernel on the thread's stack. Leaves each row's hash
 * in `hashes`, which is in the arena. Gives nothing for any other column.
 */
export function numberKeys({ arena, stack }: Workspace, column: Column, hashes: Float64Array): Keys | undefined {
  if (column.type === 'text' || (column.type === 'integer' && column.missing?.includes(1))) return undefined;
  const rows = columnLength(column);
  if (column.type === 'integer') new BigInt64Array(arena.buffer, hashes.byteOffset, rows).set(column.values);
  else hashes.set(denseValues(column));
  const { top } = stack;
  const ends = stack.ints(rows + 1);
  const bytes = stack.take(MAX_DIGITS * rows);
  if (arena.kernels.writeNumberKeys(hashes.byteOffset, column.type === 'integer', rows, bytes, ends.byteOffset))
    return { bytes: arena.bytesAt(bytes, ends[rows]), ends };
  stack.top = top;
  return undefined;
}
