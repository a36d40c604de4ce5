import { InputError } from '../../src/errors.js';
import type { Findings } from '../../src/report/compose.js';
import { readInference } from '../infer/stored-inference.js';
import { readPath } from '../result/load-model.js';
import { descriptionOf, type StoredResult } from '../result/read-result.js';
import { readStability } from '../stability/stored-stability.js';

type Kind = keyof Findings;
type Finding = NonNullable<Findings[Kind]>;

const KINDS: Record<Kind, { command: string; read(result: StoredResult): Promise<Finding> }> = {
  path: { command: 'fit or cv', read: readPath },
  inference: { command: 'infer', read: readInference },
  stability: { command: 'stability', read: readStability },
};

/** What one result folder brings to a report. */
export interface Contribution {
  folder: string;
  kind: Kind;
  finding: Finding;
}

export async function readContribution(result: StoredResult): Promise<Contribution> {
  const kind = descriptionOf(result).kind as Kind;
  if (!Object.hasOwn(KINDS, kind))
    throw new InputError(`${result.name} holds a kind of result that this clogitnet cannot report on.`);
  return { folder: result.name, kind, finding: await KINDS[kind].read(result) };
}

/** The page has one title and one line that says what was modelled, which must hold for all that is on it. */
function modelOf({ finding: { family, roles, options } }: Contribution): Record<string, unknown> {
  const { outcome, time, start, weights, offset, set } = roles;
  return { family: family.name, link: family.link, outcome, case: options.case, set, time, start, weights, offset };
}

export function joinFindings(parts: readonly Contribution[]): Findings {
  const model = modelOf(parts[0]);
  for (const part of parts.slice(1)) {
    const twin = parts.find(({ kind }) => kind === part.kind) as Contribution;
    if (twin !== part) {
      throw new InputError(
        `${twin.folder} and ${part.folder} are both results of ${KINDS[part.kind].command}. A report takes one of each kind.`,
      );
    }
    const other = modelOf(part);
    const differing = Object.keys(model).find((name) => String(model[name]) !== String(other[name]));
    if (differing) {
      throw new InputError(
        `${parts[0].folder} and ${part.folder} differ in --${differing}, so they are not of one model. Give each its own report.`,
      );
    }
  }
  return Object.fromEntries(parts.map(({ kind, finding }) => [kind, finding]));
}
