import type { Data } from '../../../connectors/open-source.js';
import { redisAddress } from '../../../connectors/redis/address.js';
import type { Layout } from '../../../src/design/layout.js';
import type { Family, FamilyRecipe } from '../../../src/families/family.js';
import { describeFamily } from '../../../src/families/registry.js';
import { type BuildOptions, buildStore } from '../../../src/ingest/build-store.js';
import type { ThreadPool } from '../../../src/passes/threads/thread-pool.js';
import type { Manifest } from '../../../src/store/manifest.js';
import type { Source } from '../../../src/table/source.js';
import type { Cache } from '../cache/cache.js';
import type { DataSettings } from '../options/fit-options.js';
import { sideOptions } from '../sources/covariates.js';
import { Cluster } from './cluster.js';
import { ClusterExecutor } from './cluster-executor.js';
import { ClusterRunner } from './cluster-runner.js';
import { fileNames } from './messages.js';
import { piecesOf, UNREACHABLE_DATA } from './pieces.js';

/** A job's data on a cluster: workers build the store in the shared folder, and then run the passes over it. */
export class ClusterStore {
  private cluster: Cluster | undefined;

  /** Connects only in `open`, so that a fault in the options or the columns need not wait for a worker. */
  constructor(
    private readonly data: Data,
    private readonly settings: DataSettings,
  ) {
    redisAddress(settings.redis as string);
  }

  /** Builds the store. With a cache, it takes over the store of a killed driver that had the same input. */
  async open(
    source: Source,
    layout: Layout,
    pool: ThreadPool,
    options: BuildOptions,
    cache?: Cache,
  ): Promise<Manifest> {
    const name = cache && fileNames.manifest(cache.identity);
    const cluster = await Cluster.open(this.settings, layout.family.module, name);
    this.cluster = cluster;
    let manifest: Manifest;
    if (cache && name && cluster.isResumed) {
      manifest = (await cluster.folder.get(name)) as Manifest;
      cache.noteReuse(manifest);
    } else {
      manifest = await this.build(cluster, source, layout, pool, options);
      if (name) await cluster.folder.put(name, manifest);
    }
    manifest.warnings.push(...cluster.warnings);
    if (describeFamily(layout.family).riskSets && layout.roles.set.length === 0)
      manifest.warnings.push(
        'Cox can be split among workers only by strata. Without --set, one worker does every pass.',
      );
    return manifest;
  }

  /** Runs passes on the workers. The caller closes it. */
  executor(pool: ThreadPool, manifest: Manifest, family: Family, recipe: FamilyRecipe): ClusterExecutor {
    return new ClusterExecutor(this.cluster as Cluster, pool, manifest, family, recipe);
  }

  async close(): Promise<void> {
    await this.cluster?.close();
  }

  private async build(
    cluster: Cluster,
    source: Source,
    layout: Layout,
    pool: ThreadPool,
    options: BuildOptions,
  ): Promise<Manifest> {
    const { settings } = this;
    const { covariates } = options;
    const rows = await piecesOf(this.data, source, settings);
    const entries =
      covariates && (await piecesOf(settings.covariates as Data, covariates.source, sideOptions(settings)));
    const runner = new ClusterRunner(cluster, pool, rows, entries);
    const manifest = await buildStore(source, layout, runner, { ...options, onDisk: true });
    const { warnings } = manifest;
    warnings.push(...[...runner.warnings].filter((warning) => !warnings.includes(warning)));
    if (!rows) warnings.push(`${UNREACHABLE_DATA}, so the driver read the data itself.`);
    if (covariates && !entries) warnings.push(`${UNREACHABLE_DATA}, so the driver read the covariates itself.`);
    return manifest;
  }
}
