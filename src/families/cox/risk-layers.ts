import type { ScratchAllocator } from '../../kernels/scratch-allocator.js';
import type { IntervalSums } from './interval-sums.js';
import type { Timeline } from './timeline.js';

/** A sum of risks above this can be squared and inverted. */
const LEAST_TOTAL = 1e-100;

/** Each layer covers some 230 units of η. */
const MOST_LAYERS = 32;

/**
 * The risks w·exp(η − shift) and their totals at each event time. One shift for each stratum nearly always serves.
 * Where it leaves some totals too small, those times make a further layer, from the rows that were too small.
 */
export class RiskLayers {
  /** By stratum. */
  readonly shift: Float64Array;
  /** By row; 0 for a row outside the layer. */
  readonly risk: Float64Array;
  /** By time; 0 for a time outside the layer. */
  readonly total: Float64Array;
  /** By time: the weight of the events. */
  readonly deaths: Float64Array;
  /** By time: how many terms Efron's method makes of the events. Always 1 for Breslow's. */
  readonly terms: Int32Array;
  /** By time: the risk of the rows that have their event then. */
  readonly eventRisk: Float64Array;
  /** 1 for the rows and times that no layer has covered yet. */
  private readonly rowPending: Uint8Array;
  private readonly timePending: Uint8Array;

  constructor(
    private readonly timeline: Timeline,
    private readonly sums: IntervalSums,
    private readonly efron: boolean,
    allocator: ScratchAllocator,
  ) {
    const times = timeline.times.length;
    this.shift = allocator.doubles(timeline.strata.length);
    this.risk = allocator.doubles(timeline.event.length);
    this.total = allocator.doubles(times);
    this.deaths = allocator.doubles(times);
    this.terms = allocator.ints(times);
    this.eventRisk = allocator.doubles(times);
    this.rowPending = allocator.bytes(timeline.event.length);
    this.timePending = allocator.bytes(times);
  }

  /** Fills `deaths` and `terms`. */
  countDeaths(weight: Float64Array): void {
    const { eventRows, last } = this.timeline;
    const { deaths, terms, efron } = this;
    deaths.fill(0);
    terms.fill(efron ? 0 : 1);
    for (let index = 0; index < eventRows.length; index++) {
      const row = eventRows[index];
      if (weight[row] === 0) continue;
      deaths[last[row]] += weight[row];
      if (efron) terms[last[row]]++;
    }
  }

  /** Visits each layer. Returns false where a weighted η is not finite, or η spans thousands within a stratum. */
  forEach(weight: Float64Array, eta: Float64Array, visit: () => void): boolean {
    const { last } = this.timeline;
    const { rowPending, timePending, deaths } = this;
    for (let row = 0; row < last.length; row++) {
      if (weight[row] !== 0 && !Number.isFinite(eta[row])) return false;
      rowPending[row] = weight[row] !== 0 && last[row] >= 0 ? 1 : 0;
    }
    this.countDeaths(weight);
    for (let time = 0; time < deaths.length; time++) timePending[time] = deaths[time] > 0 ? 1 : 0;
    for (let layer = 0; layer < MOST_LAYERS; layer++) {
      this.nextRisks(weight, eta);
      const done = this.nextTotals();
      visit();
      if (done) return true;
    }
    return false;
  }

  private nextRisks(weight: Float64Array, eta: Float64Array): void {
    const { last, event, stratumOfTime } = this.timeline;
    const { rowPending, shift, risk, eventRisk, efron } = this;
    shift.fill(-Infinity);
    for (let row = 0; row < last.length; row++) {
      if (rowPending[row] === 0) continue;
      const stratum = shift.length === 1 ? 0 : stratumOfTime[last[row]];
      if (eta[row] > shift[stratum]) shift[stratum] = eta[row];
    }
    risk.fill(0);
    if (efron) eventRisk.fill(0);
    for (let row = 0; row < last.length; row++) {
      if (rowPending[row] === 0) continue;
      risk[row] = weight[row] * Math.exp(eta[row] - shift[shift.length === 1 ? 0 : stratumOfTime[last[row]]]);
      if (efron && event[row] === 1) eventRisk[last[row]] += risk[row];
      // Such a row alone makes the total large enough at every time at which it is at risk.
      if (risk[row] >= LEAST_TOTAL) rowPending[row] = 0;
    }
  }

  private nextTotals(): boolean {
    const { total, timePending } = this;
    this.sums.sumOverRows(this.risk, total);
    let done = true;
    for (let time = 0; time < total.length; time++) {
      if (timePending[time] === 1 && total[time] >= LEAST_TOTAL) timePending[time] = 0;
      else total[time] = 0;
      if (timePending[time] === 1) done = false;
    }
    return done;
  }
}
