// The declarations use Node's types, which a project need not list for itself.
/// <reference types="node" preserve="true" />
export type { Data } from '../connectors/open-source.js';
export { InputError } from '../src/errors.js';
export type { CustomFamily } from '../src/families/glm/custom.js';
export { contrast } from '../src/inference/contrast.js';
export type { AssessedStep, Assessment, ConfusionCell, MeasureValues, RocPoint } from '../src/model/assessment.js';
export type { Calibration } from '../src/model/calibration.js';
export type { Balance, Effect, EffectEstimate, ExposureDetails, SelectedFeature } from '../src/model/effect.js';
export type { StopReason, ValidationPoint } from '../src/model/fitted.js';
export type { Contrast, Estimate, Inference, TermTest } from '../src/model/inference.js';
export type { Attrition, Characteristic, EventCounts, Matching } from '../src/model/matching.js';
export type { Scan, ScannedFeature } from '../src/model/scan.js';
export type { Stability } from '../src/model/stability.js';
export type { FitChoice } from '../src/prediction/choose-fit.js';
export type { Model, PathStep } from '../src/prediction/model.js';
export type { Progress } from '../src/progress.js';
export { assess } from './jobs/assess/assess.js';
export type { AssessOptions } from './jobs/assess/options.js';
export { effect } from './jobs/effect/effect.js';
export type { EffectOptions } from './jobs/effect/options.js';
export { crossValidate, fit } from './jobs/fit/fit.js';
export { infer } from './jobs/infer/infer.js';
export type { InferOptions } from './jobs/infer/options.js';
export { match } from './jobs/match/match.js';
export type { MatchOptions } from './jobs/match/options.js';
export { type Report, type ReportOptions, report } from './jobs/report/report.js';
export type { ScanOptions } from './jobs/scan/options.js';
export { scan } from './jobs/scan/scan.js';
export type { ScoreOptions, ScoreStreamOptions } from './jobs/score/options.js';
export { type ScoreSummary, score } from './jobs/score/score.js';
export { createScoreStream, type ScoreStream } from './jobs/score/score-stream.js';
export { type SimulateOptions, type Simulation, simulate } from './jobs/simulate/simulate.js';
export {
  type SimulateCohortOptions,
  type SimulatedCohort,
  simulateCohort,
} from './jobs/simulate-cohort/simulate-cohort.js';
export type { StabilityOptions } from './jobs/stability/options.js';
export { stability } from './jobs/stability/stability.js';
export { worker } from './jobs/worker/worker.js';
export type { Pipeline, RunOptions, RunResult, StepResult } from './run/options.js';
export { run } from './run/run.js';
export type { WorkerSummary } from './runtime/cluster/worker/worker.js';
export type { WorkerOptions } from './runtime/options/cluster-options.js';
export type { CrossValidateOptions, FitOptions } from './runtime/options/fit-options.js';
export { loadModel } from './runtime/result/load-model.js';
export { loadEffect } from './runtime/result/stored-effect.js';
export { loadInference } from './runtime/result/stored-inference.js';
export { loadScan } from './runtime/result/stored-scan.js';
export { loadStability } from './runtime/result/stored-stability.js';
