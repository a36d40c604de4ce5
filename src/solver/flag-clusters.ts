import { placeBits } from '../passes/container-pass.js';
import { MAX_BLOCK_SIZE } from '../passes/moment-passes.js';
import { columnsOf } from '../store/variables.js';
import { type Coroutine, passOf, pointsPerPass } from './coroutines.js';
import type { Objective } from './objective.js';
import { variablesWhere } from './study.js';

/** The evidence that a container needs, beyond the log of the number of flags that it was picked from. */
const LEAST_EVIDENCE = 3;

/** The flags, or as many of the commonest as one pass has room for. */
function flagsToSearch({ study, summary: { flagShares } }: Objective): Int32Array {
  // The proximal step of a group needs a diagonal.
  const grouped = new Set(study.variables.groups?.flatMap(({ members }) => [...members]));
  const flags = variablesWhere(flagShares.length, (variable) => flagShares[variable] > 0 && !grouped.has(variable));
  const most = pointsPerPass(study, placeBits(flags.length));
  return flags.length <= most
    ? flags
    : flags
        .sort((a, b) => flagShares[b] - flagShares[a])
        .slice(0, most)
        .sort();
}

/** Pairs of a flag and the one that contains it. */
function* findContainers(objective: Objective): Coroutine<[number, number][]> {
  const { study } = objective;
  const flags = flagsToSearch(objective);
  if (flags.length < 2) return [];
  const shares = Float64Array.from(flags, (flag) => objective.summary.flagShares[flag]);
  const votes = yield* passOf('containers', { targets: columnsOf(study.variables, flags), shares });
  study.passes.working++;
  const bits = placeBits(flags.length);
  const pairs: [number, number][] = [];
  flags.forEach((flag, k) => {
    const total = votes[k * (1 + bits)];
    let [winner, margin] = [0, total];
    for (let bit = 0; bit < bits; bit++) {
      const lead = 2 * votes[k * (1 + bits) + 1 + bit] - total;
      if (lead > 0) winner |= 1 << bit;
      margin = Math.min(margin, Math.abs(lead));
    }
    if (margin > LEAST_EVIDENCE + Math.log(flags.length) && winner < flags.length) pairs.push([flag, flags[winner]]);
  });
  return pairs;
}

/**
 * Joins each flag to the one that contains it, the most alike first, in clusters of a bounded size. A vocabulary's codes,
 * their parents and their time windows are all but collinear, and descent needs their exact Hessian to get anywhere.
 * Returns the least variable of each variable's cluster.
 */
export function* clusterFlags(objective: Objective): Coroutine<Int32Array> {
  const { flagShares } = objective.summary;
  const likeness = ([flag, container]: [number, number]): number => flagShares[flag] / flagShares[container];
  const pairs = (yield* findContainers(objective)).sort((a, b) => likeness(b) - likeness(a));
  const parents = Int32Array.from(flagShares.keys());
  const sizes = new Int32Array(parents.length).fill(1);
  const rootOf = (variable: number): number => (parents[variable] === variable ? variable : rootOf(parents[variable]));
  for (const pair of pairs) {
    const [low, high] = pair.map(rootOf).sort((a, b) => a - b);
    if (low === high || sizes[low] + sizes[high] > MAX_BLOCK_SIZE) continue;
    parents[high] = low;
    sizes[low] += sizes[high];
  }
  return parents.map(rootOf);
}
