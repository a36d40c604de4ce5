import { InputError } from '../../../src/errors.js';
import type { Family } from '../../../src/families/family.js';
import { makeFamily } from '../../../src/families/registry.js';
import { cohortOf } from '../../../src/passes/cox/cohort.js';
import { CoxExecutor } from '../../../src/passes/cox/cox-executor.js';
import type { Executor } from '../../../src/passes/executor.js';
import { LocalExecutor } from '../../../src/passes/threads/local-executor.js';
import { type HazardSource, hazardsIn } from '../../../src/prediction/find-baseline.js';
import type { Study } from '../../../src/solver/study.js';
import type { BlockStore } from '../../../src/store/block-store.js';
import { FIRST_FEATURE, type Manifest, Slot } from '../../../src/store/manifest.js';
import { centreOf, designVariables } from '../../../src/store/variables.js';
import type { RemoteRows } from '../cluster/remote-rows.js';
import type { ModelSettings } from '../options/fit-options.js';
import type { LoadedData } from './load-data.js';

const MAX_CLASSES = 100;

export interface OpenPasses {
  family: Family;
  executor: Executor;
  /** The main thread's view of the blocks. */
  store: BlockStore;
  /** For Cox: the way to the risk sets. */
  cox?: CoxExecutor;
  /** In a cluster: the only way to the blocks, and to the risk sets. */
  remote?: RemoteRows;
  /** For Cox, here or in a cluster. */
  hazards?: HazardSource;
  close(): void;
}

export interface OpenStudy extends Omit<OpenPasses, 'family' | 'executor'> {
  study: Study;
}

function classesOf({ labels, layout }: Manifest): string[] | undefined {
  const classes = labels.outcome?.used.map((code) => labels.outcome?.names[code] as string);
  if (classes && (classes.length < 2 || classes.length > MAX_CLASSES)) {
    throw new InputError(
      `A multinomial needs from 2 to ${MAX_CLASSES} classes, but column "${layout.roles.outcome}" has ${classes.length} in the rows used.`,
    );
  }
  return classes;
}

/** The family, and what runs passes over the store. The caller closes it. */
export async function openPasses(
  { pool, manifest, cluster }: LoadedData,
  classCodes: number[] | undefined,
): Promise<OpenPasses> {
  const recipe = { spec: manifest.layout.family, classCodes };
  const family = await makeFamily(recipe);
  if (cluster) {
    const executor = cluster.executor(pool, manifest, family, recipe);
    const remote = executor.rows;
    const hazards = family.riskSets ? remote : undefined;
    return { family, executor, store: remote.store, remote, hazards, close: (): void => executor.close() };
  }
  const local = new LocalExecutor(pool, manifest, family, recipe);
  const cox = family.riskSets ? new CoxExecutor(local, cohortOf(local.store)) : undefined;
  const close = (): void => local.close();
  return { family, executor: cox ?? local, store: local.store, cox, hazards: cox && hazardsIn(cox), close };
}

/** Joins stored data to a family and a penalty. */
export async function openStudy(loaded: LoadedData, settings: ModelSettings): Promise<OpenStudy> {
  const { pool, manifest, cache } = loaded;
  const classes = classesOf(manifest);
  const { family, executor, ...passes } = await openPasses(loaded, manifest.labels.outcome?.used);
  const intercept = settings.intercept && !family.shiftInvariant;
  const variables = designVariables(manifest, {
    ...settings,
    intercept,
    shiftable: intercept || family.shiftInvariant,
    rescaleFactors: family.lambdaScale === 'mean',
  });
  const journal = cache?.journal(executor, settings, pool);
  const study: Study = {
    executor: journal ?? executor,
    family,
    variables,
    classes,
    outcomeCentre: family.quadratic && intercept ? centreOf(manifest, Slot.outcome) : 0,
    heap: pool.heap,
    rows: manifest.counts.rowsUsed,
    columnBytes: manifest.bytes / Math.max(1, manifest.columns - FIRST_FEATURE),
    standardize: settings.standardize,
    standardizeFlags: settings.standardizeFlags,
    tolerance: settings.tolerance,
    passes: { full: 0, working: 0 },
  };
  const close = (): void => {
    journal?.close();
    passes.close();
  };
  return { ...passes, study, close };
}
