/** A sum with no rounding, so the order of its terms cannot matter (Shewchuk, 1997). It must not overflow. */
export class ExactSum {
  /** Doubles whose bits do not overlap, the smallest first. They add up to the sum. */
  private readonly partials: number[] = [];
  private count = 0;

  add(value: number): void {
    const { partials } = this;
    let total = value;
    let kept = 0;
    for (let k = 0; k < this.count; k++) {
      const sum = total + partials[k];
      const taken = sum - total;
      const error = total - (sum - taken) + (partials[k] - taken);
      if (error !== 0) partials[kept++] = error;
      total = sum;
    }
    partials[kept] = total;
    this.count = kept + 1;
  }

  /** Numbers that give the same sum when added to another. Starts again from 0. */
  takeParts(): number[] {
    const parts = this.partials.slice(0, this.count);
    this.count = 0;
    return parts;
  }

  /** The double that is nearest to the sum. */
  rounded(): number {
    const { partials } = this;
    let [k, total, error] = [this.count, 0, 0];
    while (k > 0 && error === 0) {
      const sum = total + partials[--k];
      error = partials[k] - (sum - total);
      total = sum;
    }
    // Halfway between two doubles, the parts that are left decide.
    const isPastHalf = k > 0 && Math.sign(error) === Math.sign(partials[k - 1]);
    return isPastHalf && total + 2 * error - total === 2 * error ? total + 2 * error : total;
  }
}
