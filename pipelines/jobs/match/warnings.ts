import { InputError } from '../../../src/errors.js';
import { DAY } from '../../../src/matching/cohort.js';
import type { Attrition, EventCounts } from '../../../src/model/matching.js';
import { grouped, plural } from '../../../src/system/plural.js';
import type { EventColumns } from './columns.js';
import type { MatchSettings } from './options.js';
import type { Study } from './write-sets.js';

export function noSetsError(attrition: Attrition, { outcome, washout }: MatchSettings): InputError {
  const { spells, cases, casesInWashout, casesUnmatchable, casesWithoutControls } = attrition;
  if (spells === 0) return new InputError('The cohort has no rows.');
  if (cases === 0) return new InputError(`No spell ends in the outcome. Check column "${outcome}", and --case.`);
  const reasons = [
    casesInWashout > 0 && `${grouped(casesInWashout)} within the --washout of ${washout}`,
    casesUnmatchable > 0 && `${grouped(casesUnmatchable)} with no value to match on`,
    casesWithoutControls > 0 && `${grouped(casesWithoutControls)} with nobody else at risk who matches`,
  ].filter(Boolean);
  return new InputError(`No case gets a set. Of ${plural(cases, 'case')}: ${reasons.join(', ')}.`);
}

const looksLikeDate = (time: number): boolean =>
  /^(?:19|20)\d\d(?:0[1-9]|1[0-2])(?:0[1-9]|[12]\d|3[01])$/.test(`${time}`);

export function cohortWarnings({ settings, columns, cohort, sets }: Study, attrition: Attrition): string[] {
  const { spellsDropped, spellsUnmatchable } = attrition;
  const { calendar } = columns.clock;
  const usesLengths = settings.washout > 0 || settings.windows.length > 0;
  return [
    spellsDropped > 0 && `Left out ${plural(spellsDropped, 'spell')} with no id, time or outcome.`,
    spellsUnmatchable > 0 && `Could not use ${plural(spellsUnmatchable, 'spell')} with no value to match on.`,
    calendar &&
      cohort.gapsOfOneDay > 0 &&
      `Found ${plural(cohort.gapsOfOneDay, 'spell')} starting the day after the person's last one ends. That is a gap, and the washout starts again. If it is none, make "${columns.start.name}" the day before the first that is observed.`,
    !calendar &&
      usesLengths &&
      sets.times.every(looksLikeDate) &&
      `"${columns.time.name}" holds numbers such as ${sets.times[0]}, so lengths are not in days. If they are dates, store them as dates.`,
  ].filter((warning) => warning !== false);
}

export function eventWarnings({ settings, sets }: Study, { time }: EventColumns, counts: EventCounts): string[] {
  const { read, ofUnknownPeople, withoutTime, withoutCode, entries } = counts;
  const hasHours = time.kind === 'date' && sets.times.some((index) => index % DAY !== 0);
  return [
    ofUnknownPeople === read &&
      read > 0 &&
      `No event is of a person in the cohort. Check that "${settings.id}" is written alike in both: 007 is not 7.`,
    entries === 0 &&
      (ofUnknownPeople < read || read === 0) &&
      'No event lies in any window, so there are no covariates.',
    withoutTime > 0 && `Left out ${plural(withoutTime, 'event')} with no time.`,
    withoutCode > 0 && `Left out of the windows ${plural(withoutCode, 'event')} with no code.`,
    hasHours &&
      settings.windows.some(({ near }) => near < 1) &&
      'The events have dates and the cohort has times of day. An event counts from midnight, so one on the index day may have come after the index time. A NEAR of 1 leaves those out.',
  ].filter((warning) => warning !== false);
}
