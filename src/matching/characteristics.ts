import type { Characteristic } from '../model/matching.js';
import type { FieldKind } from '../table/source.js';
import type { Sets } from './sample-sets.js';

const MOST_LEVELS = 12;
const DAY_MILLISECONDS = 86_400_000;

/** Controls, then cases. */
type Pair = [number, number];

const difference = (means: Pair, variances: Pair): number =>
  means[1] === means[0] ? 0 : (means[1] - means[0]) / Math.sqrt((variances[0] + variances[1]) / 2);

/** Makes the table of cases beside controls. Every row of the sets counts once. */
export class Characteristics {
  readonly lines: Characteristic[] = [];
  /** 1 for each row that is its set's case. */
  readonly isCase: Uint8Array;
  private readonly totals: Pair;

  constructor({ members, caseRows }: Sets) {
    this.isCase = new Uint8Array(members.length);
    for (const row of caseRows) this.isCase[row] = 1;
    this.totals = [members.length - caseRows.length, caseRows.length];
  }

  /** A line for the numbers of controls and cases that have something. */
  count(name: string, level: string | undefined, counts: Pair, statistic: 'count' | 'covariate'): Characteristic {
    const shares = counts.map((count, group) => count / this.totals[group]) as Pair;
    const standardizedDifference = difference(shares, shares.map((share) => share * (1 - share)) as Pair);
    const [controls, cases] = counts;
    return { name, level, statistic, cases, controls, casesSd: NaN, controlsSd: NaN, standardizedDifference };
  }

  /** `valueAt` gives a row's number, or NaN. Unless it `isCount`, a column of 0 and 1 is a flag. */
  addNumbers(name: string, kind: FieldKind, valueAt: (row: number) => number, isCount: boolean = false): void {
    const { isCase } = this;
    const unit = kind === 'timestamp' ? DAY_MILLISECONDS : 1;
    const [counts, means, squares] = [0, 1, 2].map((): Pair => [0, 0]);
    let isFlag = !isCount;
    for (let row = 0; row < isCase.length; row++) {
      const value = valueAt(row) / unit;
      if (Number.isNaN(value)) continue;
      const group = isCase[row];
      const step = value - means[group];
      means[group] += step / ++counts[group];
      squares[group] += step * (value - means[group]);
      isFlag &&= value === 0 || value === 1;
    }
    const eachGroup = (value: (group: number) => number): Pair => [value(0), value(1)];
    if (isFlag) {
      const ones = eachGroup((group) => Math.round(means[group] * counts[group]));
      this.lines.push(this.count(name, undefined, ones, 'count'));
    } else {
      const centres = eachGroup((group) => (counts[group] > 0 ? means[group] : NaN));
      const variances = eachGroup((group) => (counts[group] > 1 ? squares[group] / (counts[group] - 1) : NaN));
      this.lines.push({
        name,
        level: undefined,
        statistic: kind === 'date' || kind === 'timestamp' ? 'date' : 'mean',
        cases: centres[1],
        controls: centres[0],
        casesSd: Math.sqrt(variances[1]),
        controlsSd: Math.sqrt(variances[0]),
        standardizedDifference: difference(centres, variances),
      });
    }
    this.addIfAny(
      name,
      '(missing)',
      eachGroup((group) => this.totals[group] - counts[group]),
    );
  }

  /** `codeAt` gives a row's index in `levels`, or −1. The commonest levels get a line each. */
  addText(name: string, levels: readonly string[], codeAt: (row: number) => number): void {
    const counts = new Int32Array(2 * levels.length + 2);
    for (let row = 0; row < this.isCase.length; row++) counts[2 * codeAt(row) + 2 + this.isCase[row]]++;
    const pairOf = (code: number): Pair => [counts[2 * code + 2], counts[2 * code + 3]];
    const total = (code: number): number => counts[2 * code + 2] + counts[2 * code + 3];
    const byText = (a: number, b: number): number => (levels[a] < levels[b] ? -1 : 1);
    const ranked = [...levels.keys()].sort((a, b) => total(b) - total(a) || byText(a, b));
    for (const code of ranked.slice(0, MOST_LEVELS).sort(byText)) this.addIfAny(name, levels[code], pairOf(code));
    const others: Pair = [0, 0];
    for (const code of ranked.slice(MOST_LEVELS))
      for (const group of [0, 1]) others[group] += counts[2 * code + 2 + group];
    this.addIfAny(name, '(other)', others);
    this.addIfAny(name, '(missing)', pairOf(-1));
  }

  private addIfAny(name: string, level: string, counts: Pair): void {
    if (counts[0] + counts[1] > 0) this.lines.push(this.count(name, level, counts, 'count'));
  }
}
