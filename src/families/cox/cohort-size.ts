import { InputError } from '../../errors.js';
import { padded } from '../../kernels/arena.js';
import { MB } from '../../system/byte-size.js';
import { grouped } from '../../system/plural.js';
import type { MemoryPlan } from '../../workspace/memory-plan.js';
import { RISK_SET_BYTES } from './risk-sets.js';

/** The timeline, the working space and four vectors, where every row has an event and a stratum of its own. */
const COHORT_ROW_BYTES = RISK_SET_BYTES.row + RISK_SET_BYTES.eventTime + RISK_SET_BYTES.stratum + 4 * 8;
const MOST_POINTS = 16;
const FIXED_BYTES = 65_536;

/** Further vectors may take this much. It follows from the budget alone, so threads never change how points are grouped. */
const extraBytes = ({ solver }: MemoryPlan): number => (solver.end - solver.start) / 4;

/** How many points' vectors a cohort holds at once. */
export function cohortWidth(rows: number, plan: MemoryPlan): number {
  return Math.min(MOST_POINTS, 1 + Math.floor(extraBytes(plan) / (16 * padded(rows))));
}

export function cohortBytes(rows: number, plan: MemoryPlan): number {
  return FIXED_BYTES + padded(rows) * (COHORT_ROW_BYTES + 16 * (cohortWidth(rows, plan) - 1));
}

export function refuseLargeCohort(rows: number, plan: MemoryPlan): void {
  const limit = Math.floor((plan.data.end - plan.data.start - extraBytes(plan) - MB) / COHORT_ROW_BYTES / 1000) * 1000;
  if (rows <= limit) return;
  throw new InputError(
    `The cox family keeps ${COHORT_ROW_BYTES} bytes a row in memory, and this budget holds ${grouped(limit)} rows, fewer than the data have. Raise --memory, or lower --threads.`,
  );
}
