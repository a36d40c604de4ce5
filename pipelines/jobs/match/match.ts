import { type Data, openSource } from '../../../connectors/open-source.js';
import { InputError } from '../../../src/errors.js';
import { Budget } from '../../../src/matching/budget.js';
import { Characteristics } from '../../../src/matching/characteristics.js';
import { knownPeople } from '../../../src/matching/id-sieve.js';
import { linkSpells } from '../../../src/matching/link-spells.js';
import { indexMembers } from '../../../src/matching/look-back.js';
import { sampleSets } from '../../../src/matching/sample-sets.js';
import { SpillFile } from '../../../src/matching/spill-file.js';
import type { EventCounts, Matching } from '../../../src/model/matching.js';
import { parseByteSize } from '../../../src/system/byte-size.js';
import { tightenHeap } from '../../../src/system/heap-growth.js';
import { plural } from '../../../src/system/plural.js';
import { ScratchFolder } from '../../../src/system/scratch-folder.js';
import type { Source } from '../../../src/table/source.js';
import { recordedOptions } from '../../runtime/options/recorded-options.js';
import { type ResultFolder, withFolder } from '../../runtime/result/result-folder.js';
import { commitMatching } from '../../runtime/result/stored-matching.js';
import { columnUses } from '../../runtime/sources/column-uses.js';
import { findCohortColumns } from './columns.js';
import { checkMatchOptions, type MatchOptions, type MatchSettings } from './options.js';
import { readCohort } from './read-cohort.js';
import { type OpenEvents, openEvents, readEvents } from './read-events.js';
import { lengthOn } from './read-times.js';
import { cohortWarnings, eventWarnings, noSetsError } from './warnings.js';
import { type WrittenCovariates, writeCovariates } from './write-covariates.js';
import { copiedColumns, type OutputColumn, type Study, writeMembers, writeSets } from './write-sets.js';

/** For each spell in the sets: its key and rows, its times, and its value in the one column that is being copied. */
const BYTES_PER_MEMBER = 160;

/** What one run has open. */
interface Resources {
  source: Source;
  events?: OpenEvents;
  folder: ResultFolder;
  scratch: string;
  file: SpillFile;
  budget: Budget;
}

async function joinEvents(
  study: Study,
  { source, columns }: OpenEvents,
  { folder, scratch, budget }: Resources,
  meanwhile: () => Promise<void>,
): Promise<WrittenCovariates & { events: EventCounts }> {
  const { settings } = study;
  const { clock } = study.columns;
  const windows = settings.windows.map(({ name, near, far }) => ({
    name,
    near: lengthOn(clock, near),
    far: lengthOn(clock, far),
  }));
  const members = indexMembers(study.read, study.sets, windows);
  const people = knownPeople(study.cohort.people.state, members.people, study.cohort.counts.people);
  const job = { columns, clock, windows, members, people, folder: scratch };
  const scans = await readEvents(source, job, budget, settings, meanwhile);
  const written = await writeCovariates(folder, scans, { ...job, signal: settings.signal }, study.table);
  const sum = (name: keyof (typeof scans)[0]['counts']): number =>
    scans.reduce((all, { counts }) => all + counts[name], 0);
  const events: EventCounts = {
    read: sum('read'),
    ofUnknownPeople: sum('ofUnknownPeople'),
    withoutTime: sum('withoutTime'),
    withoutCode: sum('withoutCode'),
    covariates: written.ids.size,
    entries: written.entries,
  };
  study.warnings.push(...source.warnings, ...eventWarnings(study, columns, events));
  return { ...written, events };
}

async function matchOpen(resources: Resources, settings: MatchSettings): Promise<Matching> {
  const { source, events, folder, file, budget } = resources;
  const { windows, ...options } = settings;
  const warnings: string[] = [];
  const columns = findCohortColumns(source.fields, settings, warnings);
  const read = await readCohort(source, columns, file, budget, settings);
  const cohort = linkSpells(read, lengthOn(columns.clock, settings.washout));
  const { sets, attrition } = await sampleSets(read, cohort, {
    ...settings,
    controls: settings.controls === 'all' ? Infinity : settings.controls,
    budget,
    bytesPerRow: 1 + (events ? 8 + 4 * windows.length : 0),
  });
  if (attrition.sets === 0) throw noSetsError(attrition, settings);
  const count = sets.spells.length;
  budget.take(BYTES_PER_MEMBER * count, `The ${plural(count, 'spell')} in the sets`, 'ask for fewer controls');

  const study: Study = { settings, columns, read, cohort, sets, table: new Characteristics(sets), warnings };
  warnings.push(...source.warnings, ...cohortWarnings(study, attrition));
  let copied: OutputColumn[] = [];
  const withoutEvents = async (): Promise<void> => {
    await writeMembers(folder, study);
    copied = await copiedColumns(study);
  };
  const covariates = events && (await joinEvents(study, events, resources, withoutEvents));
  if (!events) await withoutEvents();
  const names = await writeSets(folder, study, copied, covariates?.counts ?? []);
  const clash = names.find((name) => covariates?.ids.has(name));
  if (clash)
    throw new InputError(
      `"${clash}" is both a covariate and a column of the sets. Name the window, or rename the column.`,
    );
  const tables = [
    ...(source.tables ?? []).map((table) => ({ role: 'data' as const, ...table })),
    ...(events?.source.tables ?? []).map((table) => ({ role: 'events' as const, ...table })),
  ];
  const matching: Matching = {
    attrition,
    events: covariates?.events,
    washout: settings.washout,
    ...(columns.clock.calendar && { unit: 'days' }),
    columns: names,
    characteristics: [...study.table.lines, ...(covariates?.commonest ?? [])],
    ...(tables.length > 0 && { tables }),
    options: recordedOptions({ ...options, threads: undefined, memory: undefined }),
    warnings,
  };
  await commitMatching(folder, matching);
  return matching;
}

/**
 * Draws controls for each case of a cohort from those who were at risk at its time, turns their earlier events into
 * covariates, and writes the study to the result folder `out`.
 */
export async function match(cohort: Data, options: MatchOptions): Promise<Matching> {
  const settings = checkMatchOptions(options);
  const budget = new Budget(parseByteSize(settings.memory, '--memory'));
  settings.signal?.throwIfAborted();
  return withFolder(settings, async (folder) => {
    const scratch = new ScratchFolder(settings.cacheDir);
    let [source, events, file]: [Source?, OpenEvents?, SpillFile?] = [];
    const releaseHeap = budget.isTight ? tightenHeap() : undefined;
    try {
      source = await openSource(cohort, { ...settings, uses: columnUses(settings) });
      events = settings.events ? await openEvents(settings.events, settings) : undefined;
      file = new SpillFile(scratch.path, 'cohort');
      const resources = { source, events, folder: folder as ResultFolder, scratch: scratch.path, file, budget };
      return await matchOpen(resources, settings);
    } finally {
      releaseHeap?.();
      file?.close();
      scratch.remove();
      await events?.source.close();
      await source?.close();
    }
  });
}
