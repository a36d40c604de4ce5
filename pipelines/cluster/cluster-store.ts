import type { Data } from '../../connectors/open-source.js';
import { redisAddress } from '../../connectors/redis/address.js';
import type { Layout } from '../../src/design/layout.js';
import { InputError } from '../../src/errors.js';
import type { Family } from '../../src/families/family.js';
import { makeFamily } from '../../src/families/make-family.js';
import type { Crew } from '../../src/passes/threads/crew.js';
import { type BuildOptions, buildStore } from '../../src/store/build/build-store.js';
import type { Manifest } from '../../src/store/manifest.js';
import type { Source } from '../../src/table/source.js';
import type { DataSettings } from '../fit/options.js';
import { Cluster } from './cluster.js';
import { ClusterExecutor } from './cluster-executor.js';
import { ClusterRunner } from './cluster-runner.js';
import { piecesOf, requireFiles } from './pieces.js';

/** A job's data on a cluster: workers build the store in the shared folder, and then run the passes over it. */
export class ClusterStore {
  private cluster: Cluster | undefined;

  /** Connects only in `build`, so that a fault in the options or the columns need not wait for a worker. */
  constructor(
    private readonly data: Data,
    private readonly settings: DataSettings,
  ) {
    redisAddress(settings.redis as string);
    requireFiles(data, settings);
    if (settings.covariates) requireFiles(settings.covariates, {});
  }

  async build(source: Source, layout: Layout, crew: Crew, options: BuildOptions): Promise<Manifest> {
    if (options.covariates && !options.covariates.source.splits)
      throw new InputError('With --redis the --covariates must be Parquet. Convert them, or leave out --redis.');
    const pieces = await piecesOf(this.data, source, this.settings);
    this.cluster = await Cluster.open(this.settings, layout.family.module);
    const runner = new ClusterRunner(this.cluster, crew, pieces);
    const manifest = await buildStore(source, layout, runner, { ...options, onDisk: true });
    const { warnings } = manifest;
    warnings.push(...[...runner.warnings].filter((warning) => !warnings.includes(warning)), ...this.cluster.warnings);
    if (layout.family.name === 'cox' && layout.roles.set.length === 0)
      warnings.push('Cox can be split among workers only by strata. Without --set, one worker does every pass.');
    return manifest;
  }

  /** As its namesake for local data. Cox's risk sets are with the workers. */
  async openPasses(
    crew: Crew,
    manifest: Manifest,
    classCodes: number[] | undefined,
  ): Promise<{ family: Family; local: ClusterExecutor; cox?: undefined }> {
    const recipe = { spec: manifest.layout.family, classCodes };
    const family = await makeFamily(recipe);
    return { family, local: new ClusterExecutor(this.cluster as Cluster, crew, manifest, family, recipe) };
  }

  async close(): Promise<void> {
    await this.cluster?.close();
  }
}
