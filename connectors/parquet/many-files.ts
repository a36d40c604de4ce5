import { MB, parseByteSize } from '../../src/system/byte-size.js';
import { mayTightenHeap, tightenHeap } from '../../src/system/heap-growth.js';
import { MANY_FILES } from './group-files.js';

// The list of a source's files is live for as long as it is open, and reading them makes garbage without end.

const VERY_MANY_FILES = 2000;
/** Measured: a fit takes about this much in all, and this much more for each file, with a tight heap and without. */
const BASE_BYTES = 220 * MB;
const FILE_BYTES = { tight: 2000, loose: 4500 };

/** Call the result when the source closes. */
export const limitHeapFor = (files: number): (() => void) => (files < VERY_MANY_FILES ? () => {} : tightenHeap());

export function memoryWarnings(files: number, memory: string | number | undefined): string[] {
  const needed = BASE_BYTES + files * FILE_BYTES[mayTightenHeap() ? 'tight' : 'loose'];
  if (files < MANY_FILES || memory === undefined || needed <= parseByteSize(memory, '--memory')) return [];
  return [
    `The dataset has ${files} files to read, which may take ${Math.ceil(needed / MB)}MB. Raise --memory, or compact the files.`,
  ];
}
