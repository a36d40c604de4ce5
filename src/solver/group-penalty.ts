import type { Heap } from '../kernels/allocators.js';
import type { CheckedPoint, Point } from './objective.js';
import { Penalty, type PenaltyTerms } from './penalty.js';
import { spread } from './study.js';
import { WorkingGroupPenalty } from './working-group-penalty.js';
import type { WorkingPenalty } from './working-penalty.js';

/** The elastic net in which each group g of variables has λ₁·√|g|·‖l1∘β‖₂ for its lasso terms. It needs one linear predictor. */
export class GroupPenalty extends Penalty {
  override readonly isSeparable = false;
  /** By variable: its group, or -1. */
  private readonly groupOf: Int32Array;
  /** The groups' norms, for each array of scores or coefficients that they were asked of. */
  private readonly norms = new WeakMap<Float64Array, Float64Array>();

  constructor(
    terms: PenaltyTerms,
    private readonly groups: readonly Int32Array[],
  ) {
    super(terms, 1);
    this.groupOf = new Int32Array(terms.l1.length).fill(-1);
    for (const [group, members] of groups.entries()) for (const variable of members) this.groupOf[variable] = group;
  }

  override with(changes: Partial<PenaltyTerms>): Penalty {
    return new GroupPenalty({ ...this.terms, ...changes }, this.groups);
  }

  override on(heap: Heap, variables: Int32Array, lambda1: number, lambda2: number): WorkingPenalty {
    if (lambda1 === 0) return super.on(heap, variables, lambda1, lambda2);
    const working = this.filled(new WorkingGroupPenalty(heap, variables.length), variables, lambda1, lambda2);
    const members = new Map<number, number[]>();
    for (const [k, variable] of variables.entries()) {
      const group = this.groupOf[variable];
      if (group >= 0) members.get(group)?.push(k) ?? members.set(group, [k]);
    }
    for (const [group, places] of members) working.addGroup(places, Math.sqrt(this.groups[group].length));
    return working;
  }

  override addedToLoss(point: Point, lambda1: number, lambda2: number): number {
    const l1 = this.terms.l1.map((value, variable) => (this.groupOf[variable] < 0 ? value : 0));
    const others = new Penalty({ ...this.terms, l1 }, 1).addedToLoss(point, lambda1, lambda2);
    return this.sizes(point).reduce(
      (sum, size, group) => sum + lambda1 * Math.sqrt(this.groups[group].length) * size,
      others,
    );
  }

  override entryLevel(scores: Float64Array, variable: number): number {
    const group = this.groupOf[variable];
    return group < 0 ? super.entryLevel(scores, variable) : this.levels(scores)[group];
  }

  override residual(at: CheckedPoint, variable: number, place: number, lambda1: number, lambda2: number): number {
    const group = this.groupOf[variable];
    if (group < 0) return super.residual(at, variable, place, lambda1, lambda2);
    const { point, scores } = at;
    const size = this.sizes(point)[group];
    if (size === 0) return Math.abs(scores[variable]) * Math.max(0, 1 - lambda1 / this.levels(scores)[group]) || 0;
    const { l1, l2 } = this.terms;
    const slope = (lambda1 * Math.sqrt(this.groups[group].length) * l1[variable] ** 2) / size + lambda2 * l2[variable];
    return Math.abs(scores[variable] - slope * (place < 0 ? 0 : point.beta[place]));
  }

  override complete(members: Uint8Array, usable: Int32Array): void {
    const isIn = this.groups.map((group) => group.some((variable) => members[variable]));
    for (const variable of usable) if (isIn[this.groupOf[variable]]) members[variable] = 1;
  }

  /** For each group, the λ₁ below which it would leave 0. */
  private levels(scores: Float64Array): Float64Array {
    const { l1 } = this.terms;
    return this.normsOf(scores, (variable, count) =>
      l1[variable] > 0 ? scores[variable] / l1[variable] / Math.sqrt(count) : 0,
    );
  }

  /** For each group, ‖l1∘β‖₂. */
  private sizes({ variables, beta }: Point): Float64Array {
    if (this.norms.has(beta)) return this.norms.get(beta) as Float64Array;
    const all = new Float64Array(this.groupOf.length);
    spread(beta, variables, 1, all);
    return this.normsOf(beta, (variable) => this.terms.l1[variable] * all[variable]);
  }

  private normsOf(key: Float64Array, termOf: (variable: number, count: number) => number): Float64Array {
    const norms =
      this.norms.get(key) ??
      Float64Array.from(this.groups, (members) =>
        Math.sqrt(members.reduce((sum, variable) => sum + termOf(variable, members.length) ** 2, 0)),
      );
    this.norms.set(key, norms);
    return norms;
  }
}
