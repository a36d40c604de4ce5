import { type Data, openSource } from '../../../connectors/open-source.js';
import { chooseColumns } from '../../../src/design/choose-columns.js';
import { InputError } from '../../../src/errors.js';
import { familiesWith } from '../../../src/families/registry.js';
import { buildStore } from '../../../src/ingest/build-store.js';
import type { EntrySource } from '../../../src/ingest/join-entries.js';
import { ThreadPool } from '../../../src/passes/threads/thread-pool.js';
import type { Manifest } from '../../../src/store/manifest.js';
import { parseByteSize } from '../../../src/system/byte-size.js';
import { ScratchFolder } from '../../../src/system/scratch-folder.js';
import { FieldIndex } from '../../../src/table/find-field.js';
import type { Field } from '../../../src/table/source.js';
import { planMemory } from '../../../src/workspace/memory-plan.js';
import type { Cache } from '../cache/cache.js';
import type { ClusterStore } from '../cluster/cluster-store.js';
import { usesCluster } from '../options/cluster-options.js';
import type { DataSettings } from '../options/fit-options.js';
import { columnUses } from '../sources/column-uses.js';
import { openCovariates, readLabels } from '../sources/covariates.js';
import { loadSplitReader } from '../sources/split-reader.js';
import { chooseFamily } from './choose-family.js';

/** Data in the store, and the threads that work on them. */
export interface LoadedData {
  pool: ThreadPool;
  manifest: Manifest;
  /** The source's columns. */
  fields: readonly Field[];
  seconds: number;
  /** With `--cache-dir`. */
  cache?: Cache;
  /** With `--redis`. The blocks are then with the workers, and the pool is only the solver's memory. */
  cluster?: ClusterStore;
}

async function readIntoStore(
  data: Data,
  settings: DataSettings,
  pool: ThreadPool,
  cache: Cache | undefined,
  cluster: ClusterStore | undefined,
): Promise<Omit<LoadedData, 'pool' | 'seconds'>> {
  const family = await chooseFamily(settings);
  const { set = [], outcome, weights, offset, time, start, foldColumn: fold, features, exclude, missing } = settings;
  if (settings.covariateNames && !settings.covariates) throw new InputError('--covariate-names needs --covariates.');
  const source = await openSource(data, { ...settings, uses: columnUses(settings) });
  let covariates: EntrySource | undefined;
  try {
    covariates = settings.covariates ? await openCovariates(settings.covariates, settings) : undefined;
    const warnings: string[] = [];
    const caseValue = settings.case?.toString();
    const roles = { set, outcome, weights, offset, time, start, fold, cluster: settings.cluster };
    const layout = chooseColumns(
      source.fields,
      {
        roles,
        features,
        addedFeatures: settings.addedFeatures,
        exclude,
        numeric: settings.numeric,
        family,
        caseValue,
        rowNumbers: settings.outOfFold,
        missing,
        terms: settings.terms,
        reference: settings.reference,
        neverImputed: settings.neverImputed,
        modelCoding: settings.modelCoding,
        covariates: covariates !== undefined,
        readingVersion: settings.readingVersion,
      },
      warnings,
    );
    if (settings.exactTimes) layout.exactTimes = true;
    if (layout.covariates) layout.covariates.textIds = settings.textIds;
    if (set.length > 0 && !family.conditional && !family.riskSets)
      warnings.push(
        `The ${family.spec.name} family does not condition on --set, which only keeps a set's rows together in folds and subsamples. To compare rows within their sets, use --family ${familiesWith('conditional')}.`,
      );
    settings.checkLayout?.(layout);
    const index = new FieldIndex(source.fields);
    const options = {
      levelCase: settings.levelCase,
      categorical: settings.categorical?.map((name) => index.require(name, '--categorical').name) ?? [],
      filtered: settings.where !== undefined,
      onDisk: cache !== undefined,
      covariates,
      modelCoding: settings.modelCoding,
      onProgress: settings.onProgress,
    };
    const build = (): Promise<Manifest> => buildStore(source, layout, pool, options);
    const sources = covariates ? [source, covariates.source] : [source];
    if (cluster) await cache?.identify({ data, sources, layout });
    const manifest = await (cluster?.open(source, layout, pool, options, cache) ??
      cache?.store({ data, sources, layout }, pool, build) ??
      build());
    if (manifest.covariates && settings.covariateNames)
      manifest.covariates.labels = await readLabels(settings.covariateNames, manifest.covariates, settings, warnings);
    manifest.warnings.unshift(...warnings);
    return { manifest, fields: source.fields };
  } finally {
    await covariates?.source.close();
    await source.close();
  }
}

/** Reads the data once and hands them to `job`. Threads and working files go when it ends, however it ends. */
export async function withData<Result>(
  data: Data,
  settings: DataSettings,
  job: (loaded: LoadedData) => Promise<Result>,
): Promise<Result> {
  const { signal, threads } = settings;
  signal?.throwIfAborted();
  const start = performance.now();
  const plan = planMemory(parseByteSize(settings.memory, '--memory'), threads);
  const cluster = usesCluster(settings)
    ? new (await import('../cluster/cluster-store.js')).ClusterStore(data, settings)
    : undefined;
  const cache =
    settings.cacheDir === undefined
      ? undefined
      : new (await import('../cache/cache.js')).Cache(settings.cacheDir, settings, () => scratch.path);
  const scratch: ScratchFolder = new ScratchFolder(settings.cacheDir);
  const pool = new ThreadPool({ plan, folder: () => scratch.path, createReader: loadSplitReader, signal });
  try {
    const stored = await readIntoStore(data, settings, pool, cache, cluster);
    if (!cluster && threads !== undefined && plan.threads < threads) {
      stored.manifest.warnings.push(
        `Used ${plan.threads} of the ${threads} threads asked for. Raise --memory to use more, up to 32.`,
      );
    }
    const result = await job({ ...stored, pool, cache, cluster, seconds: (performance.now() - start) / 1000 });
    cache?.finish();
    return result;
  } finally {
    await cluster?.close();
    await pool.close();
    scratch.remove();
  }
}
