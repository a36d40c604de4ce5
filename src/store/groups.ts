import { InputError } from '../errors.js';

/** Features that enter a model together. */
export interface Group {
  name: string;
  /** Rising variables; at least two. */
  members: Int32Array;
}

export interface GroupOptions {
  groupTerms?: boolean;
  /** Each group's name, and the names or globs of its features. */
  group?: readonly (readonly [string, readonly string[]])[];
}

/** What groups are checked against. The arrays are by variable, but for `names`. */
interface Penalties {
  firstFeature: number;
  names: readonly string[];
  factors: Float64Array;
  lower: Float64Array;
  upper: Float64Array;
  terms: readonly Group[];
}

/** The groups of the group lasso, by their first members. One that is not penalised, or has one feature, is none. */
export function chooseGroups(
  { firstFeature, names, factors, lower, upper, terms }: Penalties,
  { groupTerms, group = [] }: GroupOptions,
  find: (pattern: string, flag: string) => number[],
): Group[] {
  const named = group.map(([name, patterns]) => ({
    name,
    members: Int32Array.from(new Set(patterns.flatMap((pattern) => find(pattern, '--group')))).sort(),
  }));
  const nameOf = (variable: number): string => `"${names[variable - firstFeature]}"`;
  const all = groupTerms ? terms.concat(named) : named;
  const owners = new Map<number, string>();
  for (const [k, { name, members }] of all.entries()) {
    const owner = `"${name}"${k < all.length - named.length ? ' of --group-terms' : ''}`;
    for (const variable of members) {
      if (owners.has(variable))
        throw new InputError(
          `Groups must not overlap, but ${nameOf(variable)} is in both ${owners.get(variable)} and ${owner}.`,
        );
      owners.set(variable, owner);
    }
  }
  const groups = all.filter(({ members }) => members.length > 1 && members.some((variable) => factors[variable] > 0));
  for (const { name, members } of groups) {
    const other = members.find((variable) => factors[variable] !== factors[members[0]]);
    if (other !== undefined)
      throw new InputError(
        `A group has one penalty, but --penalty-factor or --unpenalized sets ${nameOf(members[0])} and ${nameOf(other)} of group "${name}" apart.`,
      );
    const limited = members.find((variable) => lower[variable] > -Infinity || upper[variable] < Infinity);
    if (limited !== undefined)
      throw new InputError(`${nameOf(limited)} is in group "${name}", so it cannot have a --lower or --upper limit.`);
  }
  return groups.sort((a, b) => a.members[0] - b.members[0]);
}
