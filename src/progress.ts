/** How far one stage of a job has come. `total` is absent where it cannot be known. */
export interface Progress {
  /** `read`, `group`, `solve`, `validate`, `score`, `write` and the like. New stages may be added. */
  stage: string;
  /** In `read`, `score` and `write`, rows. Other stages count steps of their own. */
  done: number;
  total?: number;
  /** In a pipeline, the step's name. */
  step?: string;
}

/** What every library function takes beside its own options. */
export interface JobControl {
  /** Cancels the job: the promise rejects with the signal's reason and nothing is written. */
  signal?: AbortSignal;
  onProgress?: (progress: Progress) => void;
}
