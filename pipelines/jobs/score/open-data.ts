import { type Data, openSource } from '../../../connectors/open-source.js';
import { mayBeRespelled } from '../../../connectors/text/spellings.js';
import { InputError } from '../../../src/errors.js';
import { covariateColumn, type InputCoding, inputsOf } from '../../../src/model/coding.js';
import { covariatesUsed } from '../../../src/prediction/linear-predictor.js';
import { inOtherUnits, olderReading, wrongUnitError } from '../../../src/prediction/new-data.js';
import { plural } from '../../../src/system/plural.js';
import type { FieldIndex } from '../../../src/table/find-field.js';
import { selectFields } from '../../../src/table/select-fields.js';
import type { Source } from '../../../src/table/source.js';
import { columnUses } from '../../runtime/sources/column-uses.js';
import type { ScoreSettings } from './options.js';
import type { Scorer } from './scorer.js';

/** The source's own names of the columns to read. */
export interface Wanted {
  terms: string[];
  keep: string[];
  /** Empty where no probability within sets is asked for or possible. */
  set: string[];
  /** Thrown once a row gets a score. Dates are wanted in a column of floats, which is also the kind of an empty column. */
  unlessEmpty?: InputError;
}

/** The model's entries for the columns that have a coefficient. */
function codingRead({ path, predictor }: Scorer): InputCoding[] {
  const used = new Set(predictor.terms.map((term) => term.column));
  return inputsOf(path.coding).filter((entry) => entry.kind !== 'covariate' && used.has(entry.column));
}

/** Levels such as 1,000, 2.0 or TRUE would be respelled by a text file's reader, so their columns are read as text. */
export function readingOf(scorer: Scorer, options: ScoreSettings): ScoreSettings & { readingVersion?: number } {
  const verbatim = codingRead(scorer).flatMap((entry) =>
    entry.kind === 'text' && entry.levels.some(mayBeRespelled) ? entry.column : [],
  );
  return { ...options, ...olderReading(scorer.path), categorical: [...(options.categorical ?? []), ...verbatim] };
}

export async function openData(data: Data, scorer: Scorer, options: ScoreSettings): Promise<Source> {
  try {
    const reading = readingOf(scorer, options);
    const levels = codingRead(scorer).flatMap((entry) => (entry.kind === 'text' ? entry.column : []));
    const uses = columnUses(reading, { set: scorer.path.roles.set, keep: levels });
    return await openSource(data, { ...reading, uses });
  } catch (error) {
    if (!(error instanceof InputError) || options.categorical) throw error;
    throw new InputError(error.message.replace('which --categorical names', 'which the model names'), { cause: error });
  }
}

export function findColumns(index: FieldIndex, scorer: Scorer, options: ScoreSettings, warnings: string[]): Wanted {
  const { path, predictor } = scorer;
  const mismatches = inOtherUnits(codingRead(scorer), index.fields);
  const certain = mismatches.find(([field]) => field.kind !== 'number');
  if (certain) throw wrongUnitError(...certain);
  const unlessEmpty = mismatches[0] && wrongUnitError(...mismatches[0]);
  const setNames = scorer.family.conditional && options.probability ? path.roles.set : [];
  const absent = setNames.filter((name) => !index.find(name));
  if (absent.length > 0 && absent.length < setNames.length) {
    warnings.push(`The data lack the set column "${absent[0]}", so there is no probability within sets.`);
  }
  const ids = covariatesUsed(predictor);
  if (ids.length > 0 && !options.covariates)
    throw new InputError(
      `This model uses ${plural(ids.length, 'long sparse covariate')}. Give their entries with --covariates.`,
    );
  const terms = predictor.terms.map(({ kind, column }) =>
    kind === 'covariate' ? covariateColumn(column) : index.require(column, 'the model').name,
  );
  const keep = selectFields(index, options.keep ?? [], '--keep').map((field) => field.name);
  return {
    terms,
    keep,
    unlessEmpty,
    set: absent.length > 0 ? [] : setNames.map((name) => index.require(name, 'the model').name),
  };
}
