import type { Stack } from '../../kernels/allocators.js';
import { type Arena, padded } from '../../kernels/arena.js';
import type { Address } from '../../kernels/kernels.js';
import { allocatorOn, type ScratchAllocator } from '../../kernels/scratch-allocator.js';
import { RiskSets } from './risk-sets.js';
import type { Timeline } from './timeline.js';

/** Which of the kernels' 32-bit arguments holds the address of the cumulative hazard. */
const HAZARD_ARGUMENT = 10;

export type HessianProducts = (vectors: readonly Float64Array[], outs: readonly Float64Array[]) => void;

/**
 * Cox's loss: by the SIMD kernels where they apply, and otherwise by RiskSets. The two take turns in the same working
 * space. The timeline and every vector must be in the arena.
 */
export class PartialLikelihood {
  /** Every row is at risk from its stratum's first event. */
  readonly rightCensored: boolean;

  constructor(
    private readonly arena: Arena,
    private readonly scratch: Stack,
    readonly timeline: Timeline,
    private readonly ties: 'breslow' | 'efron',
  ) {
    const { first, last, stratumOfTime } = timeline;
    this.rightCensored = first.every(
      (time, row) => last[row] < 0 || time === 0 || stratumOfTime[time - 1] !== stratumOfTime[time],
    );
  }

  /** The general method. It lasts until the next call of any method here. */
  riskSets(): RiskSets {
    return new RiskSets(this.timeline, this.ties, this.allocator());
  }

  /** The working space, emptied. What it gives lasts until the next call of any method here. */
  allocator(): ScratchAllocator {
    this.scratch.clear();
    return allocatorOn(this.arena, this.scratch);
  }

  /** Returns half the deviance, or Infinity, and writes −∂loss/∂η. */
  evaluate(weight: Float64Array, eta: Float64Array, residual: Float64Array): number {
    const loss = this.evaluateByKernel(this.writeKernelArguments(), weight, eta, residual);
    return Number.isFinite(loss) ? loss : this.riskSets().evaluate(weight, eta, residual);
  }

  /** Multiplies by the exact Hessian, until the next call of any method here. `spare` is overwritten once, now. */
  hessianAt(weight: Float64Array, eta: Float64Array, spare: Float64Array): HessianProducts {
    const cohort = this.writeKernelArguments();
    if (Number.isFinite(this.evaluateByKernel(cohort, weight, eta, spare))) {
      return (vectors, outs) => {
        for (const [k, x] of vectors.entries())
          this.arena.kernels.coxHessianTimes(cohort, x.byteOffset, outs[k].byteOffset);
      };
    }
    const general = this.riskSets();
    return (vectors, outs) => general.hessianProducts(weight, eta, vectors, outs);
  }

  /** At η = 0, for each of the timeline's times. `spare` is overwritten. */
  logCumulativeHazard(weight: Float64Array, eta: Float64Array, spare: Float64Array): Float64Array {
    const cohort = this.writeKernelArguments();
    if (!Number.isFinite(this.evaluateByKernel(cohort, weight, eta, spare)))
      return this.riskSets().baselineHazard(weight, eta).logCumulative;
    const times = this.timeline.times.length;
    const work = this.arena.doublesAt(this.arena.words[cohort / 4 + HAZARD_ARGUMENT], 2 * times);
    let shift = -Infinity;
    for (let row = 0; row < eta.length; row++) shift = Math.max(shift, eta[row]);
    return new Float64Array(times).map((_, time) => Math.log(work[2 * time]) - shift);
  }

  private evaluateByKernel(cohort: Address, weight: Float64Array, eta: Float64Array, residual: Float64Array): number {
    if (!this.rightCensored) return Number.NaN;
    return this.arena.kernels.coxEvaluate(cohort, weight.byteOffset, eta.byteOffset, residual.byteOffset);
  }

  /** Writes the sizes and addresses that kernels/assembly/cox.ts reads, as 32-bit integers, and returns their address. */
  private writeKernelArguments(): Address {
    const { scratch } = this;
    const { last, event, stratumOfTime, times } = this.timeline;
    scratch.clear();
    const byRow = (): Address => scratch.take(8 * padded(last.length));
    const byTime = (): Address => scratch.take(16 * (times.length + 1)) + 16;
    const words = [last.length, times.length, Number(this.ties === 'efron')];
    words.push(
      last.byteOffset,
      event.byteOffset,
      stratumOfTime.byteOffset,
      byRow(),
      byRow(),
      byTime(),
      byTime(),
      byTime(),
    );
    const cohort = scratch.ints(words.length);
    cohort.set(words);
    return cohort.byteOffset;
  }
}
