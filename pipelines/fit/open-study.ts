import { designVariables } from '../../src/design/variables.js';
import { InputError } from '../../src/errors.js';
import type { Family } from '../../src/families/family.js';
import { makeFamily } from '../../src/families/make-family.js';
import { cohortOf } from '../../src/passes/cox/cohort.js';
import { CoxExecutor } from '../../src/passes/cox/cox-executor.js';
import type { Crew } from '../../src/passes/threads/crew.js';
import { LocalExecutor } from '../../src/passes/threads/local-executor.js';
import type { Study } from '../../src/solver/study.js';
import type { BlockStore } from '../../src/store/block-store.js';
import { FIRST_FEATURE, type Manifest } from '../../src/store/manifest.js';
import type { RemoteRows } from '../cluster/remote-rows.js';
import type { LoadedData } from './load-data.js';
import type { ModelSettings } from './options.js';

const MAX_CLASSES = 100;

export interface OpenStudy {
  study: Study;
  /** The main thread's view of the blocks. */
  store: BlockStore;
  /** For Cox: the way to the risk sets. */
  cox?: CoxExecutor;
  /** In a cluster: the only way to the blocks, and to the risk sets. */
  remote?: RemoteRows;
  /** A multinomial's classes. */
  classes?: string[];
  close(): void;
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

/** The family, and what runs passes over the store: `cox` where there is one. The caller closes `local`. */
export async function openPasses(
  crew: Crew,
  manifest: Manifest,
  classCodes: number[] | undefined,
): Promise<{ family: Family; local: LocalExecutor; cox?: CoxExecutor }> {
  const recipe = { spec: manifest.layout.family, classCodes };
  const family = await makeFamily(recipe);
  const local = new LocalExecutor(crew, manifest, family, recipe);
  return { family, local, cox: family.spec.name === 'cox' ? new CoxExecutor(local, cohortOf(local.store)) : undefined };
}

/** Joins stored data to a family and a penalty. */
export async function openStudy(
  { crew, manifest, cache, cluster }: LoadedData,
  settings: ModelSettings,
): Promise<OpenStudy> {
  const classes = classesOf(manifest);
  const classCodes = manifest.labels.outcome?.used;
  const {
    family,
    local: executor,
    cox,
  } = await (cluster?.openPasses(crew, manifest, classCodes) ?? openPasses(crew, manifest, classCodes));
  const remote = 'rows' in executor ? executor.rows : undefined;
  const intercept = settings.intercept && !family.shiftInvariant;
  const variables = designVariables(manifest, {
    ...settings,
    intercept,
    shiftable: intercept || family.shiftInvariant,
    rescaleFactors: !family.matched,
  });
  const journal = cache?.journal(cox ?? executor, settings, crew);
  const study: Study = {
    executor: journal ?? cox ?? executor,
    family,
    variables,
    heap: crew.heap,
    rows: manifest.counts.rowsUsed,
    columnBytes: manifest.bytes / Math.max(1, manifest.columns - FIRST_FEATURE),
    standardize: settings.standardize,
    tolerance: settings.tolerance,
    passes: { full: 0, working: 0 },
  };
  const close = (): void => {
    journal?.close();
    executor.close();
  };
  return { study, store: 'rows' in executor ? executor.rows.store : executor.store, cox, remote, classes, close };
}
