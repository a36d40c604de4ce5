import { InputError } from '../../src/errors.js';

const COMMIT = /^(\d{20})\.json$/;
/** Classic, in numbered parts, or named by a UUID. */
const CHECKPOINT =
  /^(\d{20})\.checkpoint(?:\.(\d{10})\.(\d{10})\.parquet|\.parquet|\.[\da-f-]{36}\.(?:json|parquet))$/i;

/** The files of `_delta_log` that make one version. */
export interface LogFiles {
  version: number;
  /** The parts of the newest usable checkpoint, if any. */
  checkpoint: string[];
  /** The commits after it, oldest first. */
  commits: string[];
}

/** One checkpoint for each version that has one. A writer may have stopped before it wrote all the parts. */
function completeCheckpoints(names: readonly string[]): Map<number, string[]> {
  const complete = new Map<number, string[]>();
  const partial = new Map<string, string[]>();
  for (const name of names.toSorted()) {
    const [, version, part = '1', count = '1'] = CHECKPOINT.exec(name) ?? [];
    if (version === undefined) continue;
    const key = Number(count) > 1 ? `${version} ${count}` : name;
    const parts = partial.get(key) ?? [];
    partial.set(key, parts);
    if (Number(part) === parts.length + 1) parts.push(name);
    if (parts.length === Number(count)) complete.set(Number(version), parts);
  }
  return complete;
}

/** Goes by the listing alone: `_last_checkpoint` is only a short cut to the end of it, and may be stale or missing. */
export function chooseLogFiles(names: readonly string[], wanted: string | undefined, title: string): LogFiles {
  const commits = new Map(names.filter((name) => COMMIT.test(name)).map((name) => [Number.parseInt(name, 10), name]));
  const checkpoints = completeCheckpoints(names);
  const latest = [...commits.keys(), ...checkpoints.keys()].reduce((a, b) => Math.max(a, b), -1);
  if (latest < 0) throw new InputError(`${title} has no commit in its _delta_log. Copy the whole table.`);
  const version = wanted === undefined ? latest : Number(wanted);
  if (version < 0 || version > latest)
    throw new InputError(`${title} has no version ${wanted}. The latest is ${latest}.`);
  const needed: string[] = [];
  for (let at = version; at >= 0; at--) {
    const checkpoint = checkpoints.get(at);
    if (checkpoint) return { version, checkpoint, commits: needed.reverse() };
    const commit = commits.get(at);
    if (commit === undefined) {
      const next = [...checkpoints.keys()].find((later) => later > at);
      const advice = next === undefined ? 'Copy the whole _delta_log' : `The next version that it has whole is ${next}`;
      throw new InputError(
        `${title} cannot be read at version ${version}, since its log lacks commit ${at}. ${advice}.`,
      );
    }
    needed.push(commit);
  }
  return { version, checkpoint: [], commits: needed.reverse() };
}
