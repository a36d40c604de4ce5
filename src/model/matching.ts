import { plural } from '../system/plural.js';
import type { TableVersion } from '../table/source.js';

/** What became of a cohort's people and cases. A person with several outcomes is several cases. */
export interface Attrition {
  /** The cohort's rows, each of which is a spell. */
  spells: number;
  /** Those left out, with `missing: 'drop'`, for want of an id, a time or an outcome. */
  spellsDropped: number;
  /** Those that lack a value to match on. They count towards the washout, but are in no set. */
  spellsUnmatchable: number;
  people: number;
  cases: number;
  /** Cases that had not been observed for longer than the washout. */
  casesInWashout: number;
  /** Other cases that lack a value to match on. */
  casesUnmatchable: number;
  /** Other cases for whom nobody could be a control. They get no set. */
  casesWithoutControls: number;
  /** Cases whose set has some controls, but fewer than were asked for. */
  casesWithFewControls: number;
  sets: number;
  /** Rows of controls. One person may be in many. */
  controls: number;
}

export interface EventCounts {
  read: number;
  /** Events whose id is missing, or is not in the cohort. */
  ofUnknownPeople: number;
  withoutTime: number;
  /** Counted only where they lie in some row's window. */
  withoutCode: number;
  /** The different covariate ids. */
  covariates: number;
  /** The rows of covariates.parquet. */
  entries: number;
}

/** A line of the table of cases beside controls. */
export interface Characteristic {
  /** A column of sets.parquet, or a covariate's id. */
  name: string;
  /** The value whose rows are counted, or `(missing)` or `(other)`. */
  level?: string;
  /** `cases` and `controls` are means for `mean`, means in days since 1970 for `date`, and otherwise counts of rows. */
  statistic: 'mean' | 'date' | 'count' | 'covariate';
  cases: number;
  controls: number;
  /** Standard deviations, or NaN for a count. */
  casesSd: number;
  controlsSd: number;
  /** Cases minus controls, over the root of the mean of their variances. */
  standardizedDifference: number;
}

/** What `match` found. The sets themselves are in its result folder. */
export interface Matching {
  attrition: Attrition;
  /** With `events`. */
  events?: EventCounts;
  /** The one in force, which may be the default. */
  washout: number;
  /** Of the washout and the windows, where the times are dates or timestamps. */
  unit?: 'days';
  /** The columns of sets.parquet. */
  columns: string[];
  characteristics: Characteristic[];
  /** The Delta or Iceberg tables that were read. */
  tables?: (TableVersion & { role: 'data' | 'events' })[];
  options: Record<string, unknown>;
  warnings: string[];
}

export interface AttritionLine {
  text: string;
  count: number;
  /** It counts some of the last line that is not a part. */
  isPart: boolean;
}

/** The counts that the summary and the report show. Those of missing values are left out where they are 0. */
export function attritionLines({ attrition, events, washout, unit }: Matching): AttritionLine[] {
  const whole = (text: string, count: number): AttritionLine[] => [{ text, count, isPart: false }];
  const part = (text: string, count: number): AttritionLine[] => [{ text, count, isPart: true }];
  const rare = (text: string, count: number): AttritionLine[] => (count > 0 ? part(text, count) : []);
  const ofEvents = events && [
    whole('Events', events.read),
    part('of unknown people', events.ofUnknownPeople),
    rare('with no time', events.withoutTime),
    rare('in a window, with no code', events.withoutCode),
    whole('Covariates', events.covariates),
  ];
  return [
    whole('People', attrition.people),
    whole('Spells', attrition.spells),
    rare('with no id, time or outcome', attrition.spellsDropped),
    rare('with no value to match on', attrition.spellsUnmatchable),
    whole('Cases', attrition.cases),
    part(`lost to the washout of ${unit ? plural(washout, 'day') : washout}`, attrition.casesInWashout),
    rare('lost with no value to match on', attrition.casesUnmatchable),
    part('lost with no controls', attrition.casesWithoutControls),
    whole('Sets', attrition.sets),
    part('with too few controls', attrition.casesWithFewControls),
    whole('Controls', attrition.controls),
    ...(ofEvents ?? []),
  ].flat();
}

/** The column of the sets with a row's number of different codes in the window of this name, which may be empty. */
export const countColumn = ({ name }: { name: string }): string => (name ? `n_codes_${name}` : 'n_codes');

/** Where `column` is a window's count: what the ids of the covariates that it counts start with. */
export function countedPrefix(column: string): string | undefined {
  const found = /^n_codes(?:_(.+))?$/s.exec(column);
  return found ? (found[1] ? `${found[1]}_` : '') : undefined;
}
