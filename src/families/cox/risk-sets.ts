import { HEAP_ALLOCATOR, type ScratchAllocator } from '../../kernels/scratch-allocator.js';
import { IntervalSums } from './interval-sums.js';
import { RiskLayers } from './risk-layers.js';
import { buildTimeline, type SurvivalRows, type Timeline } from './timeline.js';

/** Upper bounds on what a RiskSets keeps, for a memory budget. Building one takes less. */
export const RISK_SET_BYTES = { row: 30, eventTime: 88, stratum: 12 } as const;

/** One entry for each event time, stratum by stratum and rising in each. Survival is exp(−exp(logCumulative + η)). */
export interface BaselineHazard {
  stratum: Int32Array;
  time: Float64Array;
  /** At η = 0, where the hazard itself may overflow. −Infinity before a stratum's first weighted event. */
  logCumulative: Float64Array;
}

/**
 * Cox's partial likelihood in η. Every method takes linear time and depends on no earlier call.
 *
 * An event time with c terms and events of weight d adds (d/c)·log(total − f·eventRisk) for each f = 0, 1/c, … (c − 1)/c.
 * So a row's risk counts in full at each time of its run, but for the share f at its own event.
 */
export class RiskSets {
  readonly timeline: Timeline;
  private readonly sums: IntervalSums;
  private readonly layers: RiskLayers;
  private readonly efron: boolean;
  private readonly byRow: Float64Array;
  /** Working space by time: a term for every row at risk, such as the hazard, and the part that Efron takes back from an event. */
  private readonly ofRiskSet: Float64Array;
  private readonly ofEvents: Float64Array;

  constructor(
    rows: SurvivalRows | Timeline,
    ties: 'breslow' | 'efron' = 'breslow',
    allocator: ScratchAllocator = HEAP_ALLOCATOR,
  ) {
    this.timeline = 'times' in rows ? rows : buildTimeline(rows);
    const { first, last, times } = this.timeline;
    this.efron = ties === 'efron';
    this.sums = new IntervalSums(first, last, times.length, allocator);
    this.layers = new RiskLayers(this.timeline, this.sums, this.efron, allocator);
    this.byRow = allocator.doubles(first.length);
    this.ofRiskSet = allocator.doubles(times.length);
    this.ofEvents = allocator.doubles(times.length);
  }

  /** Returns half the deviance, or Infinity, and writes residual = −∂loss/∂η: the weighted martingale residual. */
  evaluate(weight: Float64Array, eta: Float64Array, residual: Float64Array): number {
    const { event } = this.timeline;
    for (let row = 0; row < event.length; row++) residual[row] = weight[row] * event[row];
    let loss = 0;
    const valid = this.layers.forEach(weight, eta, (): void => {
      loss += this.layerLoss(weight, eta);
      this.setHazards(-1);
      this.addToRows(this.layers.risk, residual);
    });
    return valid ? loss : Infinity;
  }

  /** The partial log-likelihood is this minus the loss. */
  saturatedLogLikelihood(weight: Float64Array): number {
    this.layers.countDeaths(weight);
    const { deaths, terms } = this.layers;
    let sum = 0;
    for (let time = 0; time < deaths.length; time++) {
      if (deaths[time] === 0) continue;
      const share = deaths[time] / terms[time];
      for (let left = terms[time]; left > 0; left--) sum -= share * Math.log(share * left);
    }
    return sum;
  }

  /** outs[k] = (∂²loss/∂η²)·vectors[k], exactly. The vectors share one set of exponentials; no out may be a vector. */
  hessianProducts(
    weight: Float64Array,
    eta: Float64Array,
    vectors: readonly Float64Array[],
    outs: readonly Float64Array[],
  ): void {
    for (const out of outs) out.fill(0, 0, this.byRow.length);
    this.eachLayer(weight, eta, (): void => {
      this.addExpectedEventsTimes(vectors, outs, 1);
      for (const [index, vector] of vectors.entries()) {
        this.sumRisksTimes(vector);
        this.addMeansToRows(outs[index], -1);
      }
    });
  }

  /** Each row's share of each column's score, for robust errors: survival's score residual times the weight. */
  scoreResiduals(
    weight: Float64Array,
    eta: Float64Array,
    columns: readonly Float64Array[],
    outs: readonly Float64Array[],
  ): void {
    for (const out of outs) out.fill(0, 0, this.byRow.length);
    this.eachLayer(weight, eta, (): void => {
      this.addExpectedEventsTimes(columns, outs, -1);
      for (const [index, column] of columns.entries()) {
        this.sumRisksTimes(column);
        this.addMeansToRows(outs[index], 1);
        this.sumRisksTimes(column);
        this.addEventsAgainstMeans(weight, column, outs[index]);
      }
    });
  }

  /** Breslow's estimate, or its Efron form, as survfit gives for a coxph fit with the same ties. */
  baselineHazard(weight: Float64Array, eta: Float64Array): BaselineHazard {
    const { times, strata, stratumOfTime } = this.timeline;
    const logCumulative = new Float64Array(times.length).fill(-Infinity);
    this.eachLayer(weight, eta, (): void => {
      this.setHazards(1);
      for (let time = 0; time < times.length; time++) {
        if (this.ofRiskSet[time] > 0)
          logCumulative[time] = Math.log(this.ofRiskSet[time]) - this.layers.shift[stratumOfTime[time]];
      }
    });
    for (let time = 1; time < times.length; time++) {
      const before = logCumulative[time - 1];
      if (stratumOfTime[time] !== stratumOfTime[time - 1] || before === -Infinity) continue;
      const step = logCumulative[time];
      logCumulative[time] = Math.max(before, step) + Math.log1p(Math.exp(-Math.abs(before - step)));
    }
    return { stratum: stratumOfTime.map((index: number): number => strata[index]), time: times.slice(), logCumulative };
  }

  private eachLayer(weight: Float64Array, eta: Float64Array, visit: () => void): void {
    if (!this.layers.forEach(weight, eta, visit)) throw new RangeError('The Cox loss is not finite at this point.');
  }

  private layerLoss(weight: Float64Array, eta: Float64Array): number {
    const { eventRows, last, stratumOfTime } = this.timeline;
    const { total, eventRisk, deaths, terms, shift } = this.layers;
    const { ofRiskSet } = this;
    for (let time = 0; time < total.length; time++) {
      if (total[time] === 0) continue;
      let sum = 0;
      for (let term = 0; term < terms[time]; term++) {
        const f = term / terms[time];
        sum += Math.log((total[time] - f * eventRisk[time]) / ((1 - f) * deaths[time]));
      }
      ofRiskSet[time] = sum / terms[time];
    }
    let loss = 0;
    for (let index = 0; index < eventRows.length; index++) {
      const row = eventRows[index];
      const time = last[row];
      if (weight[row] === 0 || total[time] === 0) continue;
      loss += weight[row] * (ofRiskSet[time] + (shift[stratumOfTime[time]] - eta[row]));
    }
    return loss;
  }

  private setHazards(sign: number): void {
    const { total, eventRisk, deaths, terms } = this.layers;
    const { ofRiskSet, ofEvents } = this;
    for (let time = 0; time < total.length; time++) {
      ofRiskSet[time] = ofEvents[time] = 0;
      if (total[time] === 0) continue;
      for (let term = 0; term < terms[time]; term++) {
        const f = term / terms[time];
        const part = (sign * deaths[time]) / (terms[time] * (total[time] - f * eventRisk[time]));
        ofRiskSet[time] += part;
        ofEvents[time] += part * f;
      }
    }
  }

  private addToRows(factor: Float64Array, out: Float64Array): void {
    this.sums.addOverTimes(this.ofRiskSet, factor, out);
    if (!this.efron) return;
    const { event, last } = this.timeline;
    for (let row = 0; row < event.length; row++)
      if (event[row] === 1) out[row] -= factor[row] * this.ofEvents[last[row]];
  }

  private addExpectedEventsTimes(vectors: readonly Float64Array[], outs: readonly Float64Array[], sign: number): void {
    const expected = this.byRow.fill(0);
    this.setHazards(sign);
    this.addToRows(this.layers.risk, expected);
    for (const [index, vector] of vectors.entries()) {
      const out = outs[index];
      for (let row = 0; row < expected.length; row++) if (expected[row] !== 0) out[row] += expected[row] * vector[row];
    }
  }

  /** Leaves Σ risk·vector over each risk set in `ofRiskSet`, and over its events in `ofEvents`. */
  private sumRisksTimes(vector: Float64Array): void {
    const { event, last } = this.timeline;
    const { byRow, ofEvents, efron } = this;
    const { risk } = this.layers;
    ofEvents.fill(0);
    for (let row = 0; row < risk.length; row++) {
      byRow[row] = risk[row] === 0 ? 0 : risk[row] * vector[row];
      if (efron && event[row] === 1) ofEvents[last[row]] += byRow[row];
    }
    this.sums.sumOverRows(byRow, this.ofRiskSet);
  }

  /** After `sumRisksTimes`: adds each row's expected events at each time, times the vector's mean in that risk set. */
  private addMeansToRows(out: Float64Array, sign: number): void {
    const { risk, total, eventRisk, deaths, terms } = this.layers;
    const { ofRiskSet, ofEvents } = this;
    for (let time = 0; time < total.length; time++) {
      const overAll = ofRiskSet[time];
      const overEvents = ofEvents[time];
      ofRiskSet[time] = ofEvents[time] = 0;
      if (total[time] === 0) continue;
      for (let term = 0; term < terms[time]; term++) {
        const f = term / terms[time];
        const left = total[time] - f * eventRisk[time];
        const part = (sign * deaths[time] * (overAll - f * overEvents)) / (terms[time] * left * left);
        ofRiskSet[time] += part;
        ofEvents[time] += part * f;
      }
    }
    this.addToRows(risk, out);
  }

  /** After `sumRisksTimes`: adds each event's weighted distance from the column's mean in its risk set. */
  private addEventsAgainstMeans(weight: Float64Array, column: Float64Array, out: Float64Array): void {
    const { event, last } = this.timeline;
    const { total, eventRisk, terms } = this.layers;
    const { ofRiskSet, ofEvents } = this;
    for (let time = 0; time < total.length; time++) {
      if (total[time] === 0) continue;
      let sum = 0;
      for (let term = 0; term < terms[time]; term++) {
        const f = term / terms[time];
        sum += (ofRiskSet[time] - f * ofEvents[time]) / (total[time] - f * eventRisk[time]);
      }
      ofRiskSet[time] = sum / terms[time];
    }
    for (let row = 0; row < event.length; row++) {
      if (event[row] === 0 || weight[row] === 0 || total[last[row]] === 0) continue;
      out[row] += weight[row] * (column[row] - ofRiskSet[last[row]]);
    }
  }
}
