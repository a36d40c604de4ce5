import { bandPass } from './band-pass.js';
import type { Pass } from './block-work.js';
import { containerPass } from './container-pass.js';
import { exposureCountsPass, LOSS_PASSES, quadraticPass } from './effect-passes.js';
import { gramPass } from './gram-pass.js';
import { influencePass, jeffreysPass, pearsonPass } from './inference-passes.js';
import { measurePass } from './measure-pass.js';
import { diagonalPass, summaryPass } from './moment-passes.js';
import { scanHeldPass, scanJointPass } from './scan-passes.js';
import { scorePass } from './score-pass.js';
import { separationPass } from './separation-pass.js';
import { sketchPass } from './sketch-pass.js';
import { thresholdPass } from './threshold-pass.js';
import { givenCurvaturePass, productsPass, vectorsPass } from './vector-passes.js';

export const PASSES = {
  summary: summaryPass,
  band: bandPass,
  score: scorePass,
  sketch: sketchPass,
  diagonal: diagonalPass,
  gram: gramPass,
  containers: containerPass,
  measure: measurePass,
  thresholds: thresholdPass,
  separation: separationPass,
  pearson: pearsonPass,
  jeffreys: jeffreysPass,
  influence: influencePass,
  scanHeld: scanHeldPass,
  scanJoint: scanJointPass,
  vectors: vectorsPass,
  products: productsPass,
  givenCurvature: givenCurvaturePass,
  quadratic: quadraticPass,
  scoreSquares: LOSS_PASSES.scoreSquares,
  exposureCounts: exposureCountsPass,
};

export type PassName = keyof typeof PASSES;
export type PassRequest<Name extends PassName> = (typeof PASSES)[Name] extends Pass<infer Request> ? Request : never;

export const passNamed = (name: PassName): Pass<unknown> => PASSES[name] as Pass<unknown>;

/** Runs passes over a store. It is all that the solver sees of the data. */
export interface Executor {
  /** The sums are valid until the next call. Their bits do not depend on who did the work. */
  run<Name extends PassName>(name: Name, request: PassRequest<Name>): Promise<Float64Array>;
  /** Gives the last sums' room back to the heap, where that is where they are. */
  releaseSums?(): void;
}
