import type { Source } from '../../src/table/source.js';
import type { Input } from '../text/input.js';
import { openTextSource, type TextOptions } from '../text/text-source.js';
import { openCsvTable } from './table.js';

export function openCsvInputs(inputs: readonly Input[], options: TextOptions): Promise<Source> {
  return openTextSource(inputs, async (input, warn) => openCsvTable(await input.open(), options, warn), options);
}
