import { MAX_SET_ROWS } from '../../../src/design/layout.js';
import { InputError } from '../../../src/errors.js';
import type { Window } from '../../../src/matching/look-back.js';
import { dataOptions } from '../../runtime/options/fit-options.js';
import {
  assignments,
  choice,
  column,
  either,
  integer,
  names,
  number,
  text,
} from '../../runtime/options/option-kinds.js';
import {
  type Checked,
  checkOptions,
  controlOptions,
  flagOf,
  type Given,
  optional,
  readOptions,
  required,
  resourceOptions,
  scratchDirOption,
  seedOption,
  table,
  withDefault,
} from '../../runtime/options/options.js';

/** Not a COL, which a pipeline would look for in the cohort. */
const eventColumn = { ...column, placeholder: 'EVENT_COL' };
const windows = { ...names, expects: 'one or more of NEAR:FAR or NAME=NEAR:FAR', placeholder: '[NAME=]NEAR:FAR,...' };

export const matchOptions = {
  id: required(column, 'the column that names a person, in the cohort and in the events'),
  start: required(column, 'the column of times after which a spell is observed'),
  time: required(column, 'the column of times at which spells end, in the outcome or otherwise'),
  outcome: required(column, 'the column that says whether a spell ends in the outcome'),
  case: dataOptions.case,
  out: required(text('DIR'), 'the result folder'),
  controls: withDefault(
    either(integer({ min: 1, max: MAX_SET_ROWS - 1 }), choice(['all'])),
    4,
    'controls for each case',
  ),
  exact: optional(names, 'columns in which a control must equal its case'),
  caliper: optional(assignments({ min: 0 }), 'how far a control may be from its case in a column; for dates, in days'),
  events: optional(table, "dated events, which become flags in each row's look-back windows"),
  eventTime: optional(eventColumn, "the column of the events' times"),
  eventEnd: optional(eventColumn, 'the column of the times at which events end, where they are spans'),
  eventCode: optional(eventColumn, "the column of the events' codes"),
  window: optional(
    windows,
    'look-back windows, from FAR to NEAR before the index time; for dates, in days (default: 0:365)',
  ),
  washout: optional(
    number({ min: 0 }),
    'how long a person is observed before being at risk (default: with --events the largest FAR, or else 0)',
  ),
  seed: seedOption,
  features: optional(
    names,
    "the cohort's columns to copy to the sets, as names or globs (default: all with no other role)",
  ),
  exclude: optional(names, 'columns not to copy, as names or globs'),
  missing: optional(
    choice(['drop', 'error']),
    'what to do with a spell that lacks a value (default: error for an id, time or outcome; drop for a value to match on)',
  ),
  ...readOptions,
  ...resourceOptions,
  cacheDir: scratchDirOption,
  ...controlOptions,
};

export type MatchOptions = Given<typeof matchOptions>;

export interface MatchSettings extends Checked<typeof matchOptions> {
  /** In the user's units. Empty without events. */
  windows: Window[];
  washout: number;
}

const MAX_WINDOWS = 20;
const LENGTH = String.raw`\s*([-+]?(?:\d+\.?\d*|\.\d+)(?:e[-+]?\d{1,2})?)\s*`;
const WINDOW = new RegExp(`^(?:([^=]+)=)?${LENGTH}:${LENGTH}$`, 'i');

function parseWindow(given: string): Window {
  const [, name = '', ...lengths] = WINDOW.exec(given.slice(0, 200)) ?? [];
  if (lengths.length === 0 || given.length > 200)
    throw new InputError(
      `--window must be NEAR:FAR or NAME=NEAR:FAR, such as recent=0:30, not "${given.slice(0, 80)}".`,
    );
  const [near, far] = lengths.map(Number);
  if (near < 0 || far < 0)
    throw new InputError(
      `--window ${given} looks forward, past the index time. Lengths count back from it: 0:30 is the 30 days before.`,
    );
  if (far <= near) throw new InputError(`--window ${given} holds no time. In NEAR:FAR, FAR must be the larger.`);
  return { name: name.trim(), near, far };
}

export function checkMatchOptions(options: unknown): MatchSettings {
  const settings = checkOptions(matchOptions, options);
  if (!settings.events) {
    const stray = (['eventTime', 'eventEnd', 'eventCode', 'window'] as const).find((name) => settings[name]);
    if (stray) throw new InputError(`${flagOf(stray)} needs --events.`);
    return { ...settings, windows: [], washout: settings.washout ?? 0 };
  }
  const absent = (['eventTime', 'eventCode'] as const).find((name) => !settings[name]);
  if (absent) throw new InputError(`--events needs ${flagOf(absent)}.`);
  const window = settings.window ?? ['0:365'];
  if (window.length > MAX_WINDOWS)
    throw new InputError(`There are ${window.length} windows, and the limit is ${MAX_WINDOWS}.`);
  const parsed = window.map(parseWindow);
  if (new Set(parsed.map(({ name }) => name.toLowerCase())).size < parsed.length)
    throw new InputError('Give each --window a name of its own, as in recent=0:30,earlier=30:365.');
  return {
    ...settings,
    window,
    windows: parsed,
    washout: settings.washout ?? Math.max(...parsed.map(({ far }) => far)),
  };
}
