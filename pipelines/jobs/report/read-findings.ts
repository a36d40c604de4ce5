import { InputError } from '../../../src/errors.js';
import type { Findings } from '../../../src/report/compose.js';
import { readPath } from '../../runtime/result/load-model.js';
import type { Manifest } from '../../runtime/result/manifest.js';
import { RESULT_KINDS, type ResultKind, type StoredResult } from '../../runtime/result/read-result.js';
import { readAssessment } from '../../runtime/result/stored-assessment.js';
import { readEffect } from '../../runtime/result/stored-effect.js';
import { readInference } from '../../runtime/result/stored-inference.js';
import { readMatching } from '../../runtime/result/stored-matching.js';
import { readScan } from '../../runtime/result/stored-scan.js';
import { readStability } from '../../runtime/result/stored-stability.js';

type Finding = NonNullable<Findings[ResultKind]>;

const READERS: Record<ResultKind, (result: StoredResult) => Promise<Finding>> = {
  matching: readMatching,
  path: readPath,
  scan: readScan,
  effect: readEffect,
  inference: readInference,
  stability: readStability,
  assessment: readAssessment,
};

/** What one result folder brings to a report. */
export interface Contribution {
  folder: string;
  kind: ResultKind;
  finding: Finding;
}

export async function readContribution(result: StoredResult): Promise<Contribution> {
  const { kind } = result.manifest as Manifest & { kind: ResultKind };
  if (!Object.hasOwn(READERS, kind))
    throw new InputError(`${result.name} holds a kind of result that this clogitnet cannot report on.`);
  return { folder: result.name, kind, finding: await READERS[kind](result) };
}

/** The page has one title and one line that says what was modelled, which must hold for all that is on it. */
function modelOf({ finding }: Contribution): Record<string, unknown> {
  if ('attrition' in finding) return {};
  const family = { family: finding.family.name, link: finding.family.link };
  // New data may name their columns differently.
  if ('outOfFold' in finding) return family;
  const { outcome, time, start, weights, offset, set } = finding.roles;
  return { ...family, outcome, case: finding.options.case, set, time, start, weights, offset };
}

function requireCompatible(first: Contribution, second: Contribution): void {
  const both = `${first.folder} and ${second.folder}`;
  if (first.kind === second.kind)
    throw new InputError(
      `${both} are both results of ${RESULT_KINDS[first.kind].command}. A report takes one of each kind.`,
    );
  const [one, other] = [first, second].map(modelOf);
  const differing = Object.keys(one).find((name) => name in other && String(one[name]) !== String(other[name]));
  if (differing)
    throw new InputError(`${both} differ in --${differing}, so they are not of one model. Give each its own report.`);
}

export function joinFindings(parts: readonly Contribution[]): Findings {
  for (const [k, part] of parts.entries()) for (const earlier of parts.slice(0, k)) requireCompatible(earlier, part);
  return Object.fromEntries(parts.map(({ kind, finding }) => [kind, finding]));
}
