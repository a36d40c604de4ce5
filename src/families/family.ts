import type { FamilySpec, OutcomeType, SetRule } from '../model/fitted.js';
import type { Measure } from '../model/measure-names.js';
import type { Loss } from './loss.js';

/** The options that only some families take. */
export const FAMILY_OPTIONS = ['time', 'start', 'ties', 'link', 'theta', 'power'] as const;

export type FamilyOption = (typeof FAMILY_OPTIONS)[number];

/** The exponential families that have η as their natural parameter. The first two are conditional on a set's total. */
export type OutcomeLaw = 'setCases' | 'setCounts' | 'binary' | 'counts' | 'normal';

/** What follows from a family's name and parameters alone, without running a user's module. */
export interface FamilyTraits {
  /** With the defaults filled in. It is what a result records, and it gives the same family again. */
  spec: FamilySpec;
  /** The model's name in a report. */
  title: string;
  /** What exp(coefficient) is called, where it means something. */
  ratioName?: string;
  options: readonly FamilyOption[];
  /**
   * The likelihood is conditional on each set's total, so rows are compared only within their set. `--set` is required,
   * a weight belongs to a whole set, and `score` gives each row's probability within its set.
   */
  conditional: boolean;
  /** For a conditional family: which sets count. */
  setRule?: SetRule;
  /** Rows are compared with those still at risk in their stratum. `--time` is required, and the model has a baseline hazard. */
  riskSets: boolean;
  /** Whether λ is weighed against the loss's sum, or as in glmnet against its mean, with penalty factors rescaled to a mean of 1. */
  lambdaScale: 'sum' | 'mean';
  /** A fit keeps its sets' thresholds on η, by which `score` calls a row a case. */
  thresholds: boolean;
  /** Firth's penalised likelihood applies: the link is canonical, and there is one linear predictor. */
  firth: boolean;
  /** `effect` applies: its intervals have been shown to hold for this family and link. */
  doubleSelection: boolean;
  /** The outcome's whole distribution, from which `scan` finds the tails of a score. */
  outcomeLaw?: OutcomeLaw;
  /** An unpenalised estimate can be infinite: the loss can go on falling as η, which then has no units, grows without bound. */
  canSeparate: boolean;
}

/** All that the rest of the program knows of a family. */
export interface FamilyDescriptor extends FamilyTraits {
  /** Why the spec's parameters are incomplete or unsuitable, as a whole message. */
  specFault?: string;
  outcome: OutcomeType;
  /** Why `y` is no outcome of this family, as a clause: "an outcome of the gamma family must be above 0". */
  outcomeFault?(y: number): string | undefined;
  /** A deviance ratio near 1 is a sign of separation. With counts or amounts it only shows a strong signal. */
  perfectFitSeparates: boolean;
  /** Whether standard errors are scaled by Pearson's dispersion: never, always, or with `infer --dispersion`. */
  dispersion: 'fixed' | 'estimated' | 'optional';
  measures: readonly Measure[];
  /** What `score` predicts from η, for a family that has neither thresholds nor classes of its own. */
  response?(eta: number): number;
  /** `classCodes` are the stored codes of an outcome's labels, in the order of the classes. */
  loss(classCodes: readonly number[]): Loss;
}

/** A family that is ready for data. */
export interface Family extends Omit<FamilyDescriptor, 'loss'>, Loss {
  /** Adding a constant to η changes nothing, so there is no intercept. */
  shiftInvariant: boolean;
}

/** What a thread needs to make the same family again. */
export interface FamilyRecipe {
  spec: FamilySpec;
  classCodes?: number[];
}

/** The traits of a family of independent rows with a fixed dispersion. A descriptor overrides those that differ. */
export const USUAL_TRAITS = {
  options: [],
  conditional: false,
  riskSets: false,
  lambdaScale: 'mean',
  thresholds: false,
  firth: false,
  doubleSelection: false,
  canSeparate: true,
  dispersion: 'fixed',
} as const satisfies Partial<FamilyDescriptor>;
