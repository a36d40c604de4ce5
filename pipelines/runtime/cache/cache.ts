import { readFileSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { schemeOf } from '../../../connectors/bytes/location.js';
import type { Data } from '../../../connectors/open-source.js';
import type { Layout } from '../../../src/design/layout.js';
import { MIN_PARALLEL_VALUES } from '../../../src/ingest/read-runs.js';
import type { FittedPath } from '../../../src/model/fitted.js';
import type { Executor } from '../../../src/passes/executor.js';
import type { ThreadPool } from '../../../src/passes/threads/thread-pool.js';
import type { Manifest } from '../../../src/store/manifest.js';
import type { Source } from '../../../src/table/source.js';
import { clusterOptions } from '../options/cluster-options.js';
import { type DataSettings, dataOptions } from '../options/fit-options.js';
import { controlOptions, resourceOptions } from '../options/options.js';
import { recordedOptions } from '../options/recorded-options.js';
import { discard, JOURNAL, openCacheFolder, pruneCache, STORE } from './cache-folder.js';
import { digestOfRelease, digestOfValue } from './digest.js';
import { JournalExecutor } from './journal.js';
import { describeStore, publishEntry, restoreEntry, type StoreEntry } from './store-entry.js';

/** What goes into a store. */
export interface StoreInput {
  data: Data;
  /** Every source that the building reads. */
  sources: readonly Source[];
  layout: Layout;
}

/** Options that do not change the store. All others count as changing it, so that a new one cannot be forgotten. */
const NOT_SHAPING = new Set([
  'covariateNames',
  ...Object.keys({ ...resourceOptions, ...clusterOptions, ...controlOptions }),
]);

/** The values of the options that decide what the store holds. */
export function shapingOptions(settings: DataSettings): unknown[] {
  const names = Object.keys(dataOptions).filter((name) => !NOT_SHAPING.has(name));
  names.push('readingVersion', 'exactTimes', 'textIds', 'neverImputed', 'addedFeatures', 'modelCoding');
  return names.map((name) => (name === 'covariates' ? locationsOf(settings[name] ?? []) : Reflect.get(settings, name)));
}

function locationsOf(data: Data): string[] {
  const items: unknown[] = Array.isArray(data) ? data : [data];
  return items.filter((item) => typeof item === 'string').map((at) => (schemeOf(at) === 'file' ? resolve(at) : at));
}

const moduleOf = ({ family }: Layout): Uint8Array | undefined =>
  family.module === undefined ? undefined : new Uint8Array(readFileSync(family.module));

/** One job's use of `--cache-dir`: its store, and the journals of its passes. */
export class Cache {
  private readonly folder: string;
  private readonly release = digestOfRelease();
  private readonly journals = new Map<string, JournalExecutor>();
  /** A digest of the store's content, which names the journals. So a job on data from a stream can resume too. */
  identity = '';
  private isDataReused = false;
  private passesReported = 0;

  /** `working` gives the folder of the store's files. */
  constructor(
    cacheDir: string,
    private readonly settings: DataSettings,
    private readonly working: () => string,
  ) {
    this.folder = openCacheFolder(cacheDir);
  }

  /** The store of an earlier run on the same input, or else a new one. `build` must put all of it in files. */
  async store(
    { data, sources, layout }: StoreInput,
    pool: ThreadPool,
    build: () => Promise<Manifest>,
  ): Promise<Manifest> {
    const { signal } = this.settings;
    const fingerprints = await Promise.all(sources.map((source) => source.fingerprint?.()));
    // The entry's name leaves out the fingerprints, so new data at the same location replace the old entry.
    const job = digestOfValue([locationsOf(data), shapingOptions(this.settings), layout.roles, layout.rowNumbers]);
    const entryPath = fingerprints.includes(undefined) ? undefined : join(this.folder, STORE + job);
    const key = digestOfValue([this.release, job, layout, fingerprints]);
    let entry = entryPath === undefined ? undefined : await restoreEntry(entryPath, key, this.working(), signal);
    if (entry) {
      const { counts, columns } = entry.manifest;
      this.noteReuse(entry.manifest);
      if (counts.rowsRead * columns >= MIN_PARALLEL_VALUES) pool.startWorkers();
    } else {
      if (entryPath) discard(entryPath);
      entry = await describeStore(key, await build(), this.working(), signal);
      if (entryPath) await this.keep(entryPath, entry);
    }
    this.identity = digestOfValue([this.release, { ...entry.manifest, warnings: [] }, entry.digests, moduleOf(layout)]);
    return entry.manifest;
  }

  /**
   * Sets `identity` where the store is built elsewhere, on a cluster. The input's fingerprints stand for its content.
   */
  async identify({ data, sources, layout }: StoreInput): Promise<void> {
    const fingerprints = await Promise.all(sources.map((source) => source.fingerprint?.() ?? Math.random()));
    const input = [locationsOf(data), shapingOptions(this.settings), layout, fingerprints];
    this.identity = digestOfValue([this.release, input, moduleOf(layout)]);
  }

  noteReuse({ counts }: Manifest): void {
    this.isDataReused = true;
    this.settings.onProgress?.({ stage: 'cache', done: counts.rowsRead, total: counts.rowsRead });
  }

  /** An executor that takes up where an unfinished run of the same job stopped. The caller closes it. */
  journal(executor: Executor, settings: object, pool: ThreadPool): JournalExecutor {
    // The name only keeps jobs apart: each record is checked against its request.
    const { threads, model, ...options } = recordedOptions(settings);
    const path = join(this.folder, JOURNAL + digestOfValue([this.identity, options, this.journals.size]));
    const journal = new JournalExecutor(executor, path, pool.heap, () => pool.yieldTurn());
    this.journals.set(path, journal);
    return journal;
  }

  /** What a result records of the cache: whether the data were reused, and the passes replayed since the last call. */
  reused(): NonNullable<FittedPath['reused']> {
    const replayed = [...this.journals.values()].reduce((sum, journal) => sum + journal.replayed, 0);
    const passes = replayed - this.passesReported;
    this.passesReported = replayed;
    return { data: this.isDataReused, passes };
  }

  /** Call once the job's results are in place. */
  finish(): void {
    for (const path of this.journals.keys()) discard(path);
  }

  private async keep(entryPath: string, entry: StoreEntry): Promise<void> {
    try {
      await publishEntry(entryPath, entry, this.working());
      pruneCache(this.folder);
    } catch (error) {
      entry.manifest.warnings.push(`The data could not be kept in --cache-dir (${(error as Error).message}).`);
    }
  }
}
