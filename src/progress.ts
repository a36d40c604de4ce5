export interface PathProgress {
  /** From 0. */
  step: number;
  lambda: number;
  /** Non-zero features; in `validate`, of one fold. */
  features: number;
  /** In `validate`: the held-out measure at each step that has been judged so far, and whether more is better. */
  heldOut?: { measure: string; higherIsBetter: boolean; values: number[] };
}

/** How far one stage of a job has come. `total` is absent where it cannot be known. */
export interface Progress {
  /** `read`, `group`, `solve`, `validate`, `score`, `write` and the like. New stages may be added. */
  stage: string;
  /** In `read`, `score` and `write`, rows. Other stages count steps of their own. */
  done: number;
  total?: number;
  /** In a pipeline, the step's name. */
  step?: string;
  /** In `solve` and `validate`: the step of the path that was just solved. */
  path?: PathProgress;
}

/** What every library function takes beside its own options. */
export interface JobControl {
  /** Cancels the job: the promise rejects with the signal's reason and nothing is written. */
  signal?: AbortSignal;
  onProgress?: (progress: Progress) => void;
}
