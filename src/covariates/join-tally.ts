import { InputError } from '../errors.js';
import { grouped } from '../system/plural.js';
import { isBelow, type RoutedEntries } from './entry-router.js';
import { idText } from './id-table.js';

function describeValue(value: number): string {
  if (Number.isNaN(value)) return 'no value, but --missing is "error". Fill it in, or use --missing drop';
  return Number.isFinite(value)
    ? `the value ${value}, but values above 1e150 overflow. Rescale it`
    : 'an infinite value, but a model cannot use it. Correct it, or make it missing';
}

/** Adds up what became of each covariate's entries, over all the tasks of a join. */
export class JoinTally {
  private readonly matched: number[] = [];
  private readonly unknown: number[] = [];
  private readonly leastUnknown: number[] = [];
  private readonly faults = new Map<number, { rowId: string; value: number; task: number }>();

  /** `numbers` turns the task's numbers of covariates into the tally's, where they differ. */
  add({ matched, unknown, leastUnknown, faults }: RoutedEntries, task: number, numbers?: readonly number[]): void {
    const least = this.leastUnknown;
    for (let own = 0; own < matched.length; own++) {
      const number = numbers ? numbers[own] : own;
      while (this.matched.length <= number) {
        this.matched.push(0);
        this.unknown.push(0);
        least.push(0, 0);
      }
      this.matched[number] += matched[own];
      if (own >= unknown.length || unknown[own] === 0) continue;
      const [low, high] = [leastUnknown[2 * own], leastUnknown[2 * own + 1]];
      if (this.unknown[number] === 0 || isBelow(low, high, least[2 * number], least[2 * number + 1]))
        [least[2 * number], least[2 * number + 1]] = [low, high];
      this.unknown[number] += unknown[own];
    }
    for (const [own, fault] of faults) {
      const number = numbers ? numbers[own] : own;
      if (task < (this.faults.get(number)?.task ?? Infinity)) this.faults.set(number, { ...fault, task });
    }
  }

  /** Counts only the covariates that have a column, and refuses a value of theirs that cannot be used. */
  conclude(ids: readonly string[], columnOf: (number: number) => number): { matched: number; warnings: string[] } {
    const [first] = [...this.faults]
      .map(([number, fault]) => ({ column: columnOf(number), ...fault }))
      .filter(({ column }) => column >= 0)
      .sort((a, b) => a.column - b.column || a.task - b.task);
    if (first)
      throw new InputError(`Covariate ${ids[first.column]} of rowId ${first.rowId} has ${describeValue(first.value)}.`);
    const least = this.leastUnknown;
    let [matched, unknown, at] = [0, 0, -1];
    for (let number = 0; number < this.matched.length; number++) {
      if (columnOf(number) < 0) continue;
      matched += this.matched[number];
      unknown += this.unknown[number];
      if (this.unknown[number] === 0) continue;
      if (at < 0 || isBelow(least[2 * number], least[2 * number + 1], least[at], least[at + 1])) at = 2 * number;
    }
    if (unknown === 0) return { matched, warnings: [] };
    const warning = `Ignored ${grouped(unknown)} of ${grouped(unknown + matched)} covariate entries, whose rowId is not in the data, such as ${idText(least[at], least[at + 1])}.`;
    return { matched, warnings: [warning] };
  }
}
