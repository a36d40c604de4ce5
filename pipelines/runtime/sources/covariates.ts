import { type Data, openSource, type ReadOptions } from '../../../connectors/open-source.js';
import { IdReader } from '../../../src/covariates/id-reader.js';
import { findOhdsiField } from '../../../src/design/choose-covariates.js';
import { InputError } from '../../../src/errors.js';
import type { WantedIds } from '../../../src/ingest/batch-join.js';
import type { EntrySource } from '../../../src/ingest/join-entries.js';
import { FieldIndex, tidied } from '../../../src/table/find-field.js';
import type { Source } from '../../../src/table/source.js';

/** The options that say how text files were saved hold for every table. The rest are the main data's alone. */
export function sideOptions({
  delimiter,
  decimal,
  encoding,
  readingVersion,
  signal,
  memory,
  cacheDir,
}: ReadOptions): ReadOptions {
  return { delimiter, decimal, encoding, readingVersion, signal, memory, cacheDir };
}

const openSideTable = (data: Data, options: ReadOptions): Promise<Source> => openSource(data, sideOptions(options));

/** The caller closes the source. */
export async function openCovariates(data: Data, options: ReadOptions): Promise<EntrySource> {
  const source = await openSideTable(data, options);
  try {
    const index = new FieldIndex(source.fields);
    const find = (name: string): string => findOhdsiField(index, name, 'the --covariates').name;
    return { source, columns: [find('rowId'), find('covariateId'), find('covariateValue')] };
  } catch (error) {
    await source.close();
    throw error;
  }
}

/** The readable name of each of `ids`, where the table has one. */
export async function readLabels(
  data: Data,
  { ids, textIds }: WantedIds,
  options: ReadOptions,
  warnings: string[],
): Promise<(string | undefined)[]> {
  const source = await openSideTable(data, options);
  try {
    const index = new FieldIndex(source.fields);
    const [idColumn, nameColumn] = ['covariateId', 'covariateName'].map(
      (name) => findOhdsiField(index, name, 'the --covariate-names').name,
    );
    const wanted = new Map(ids.map((id, column) => [id, column]));
    const labels = new Array<string | undefined>(ids.length).fill(undefined);
    for await (const batch of source.batches([idColumn, nameColumn])) {
      const reader = new IdReader();
      const numbers = new Int32Array(batch.rows);
      await reader.read(batch, idColumn, numbers, () => {});
      const { keys, texts } = reader.found();
      const written = new Set(texts.map(tidied));
      const columns = texts.map((text, k) => {
        const id = text ? tidied(text) : String(keys[k]);
        const whole = textIds ? undefined : reader.wholeOf(text);
        // Beside 250, the code 250.00 is another covariate's.
        return wanted.get(whole === undefined || written.has(whole) ? id : whole);
      });
      const exact = await batch.exact(nameColumn);
      const { codes, levels } = exact.type === 'text' ? exact : await batch.text(nameColumn);
      for (let row = 0; row < batch.rows; row++) {
        const column = columns[numbers[row]] ?? -1;
        const label = levels[codes[row]]?.trim();
        if (column < 0 || !label) continue;
        if ((labels[column] ?? label) !== label)
          throw new InputError(
            `${batch.locate(row)}: covariate ${ids[column]} gets a second, different name. Keep one.`,
          );
        labels[column] = label;
      }
    }
    warnings.push(...source.warnings);
    if (ids.length > 0 && !labels.some(Boolean)) warnings.push('The --covariate-names name none of the covariates.');
    return labels;
  } finally {
    await source.close();
  }
}
