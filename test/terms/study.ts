import { readFileSync } from 'node:fs';
import { fileURLToPath } from 'node:url';
import { score } from '../../pipelines/index.js';
import { duck } from '../support/duckdb.js';

const fixture = (name) => fileURLToPath(new URL(`../fixtures/terms/${name}`, import.meta.url));

export const studyFile = fixture('study.csv');
export const answers = JSON.parse(readFileSync(fixture('answers.json'), 'utf8'));

const [names, ...lines] = readFileSync(studyFile, 'utf8')
  .trim()
  .split('\n')
  .map((line) => line.split(','));
export const rows = lines.map((cells) =>
  Object.fromEntries(names.map((name, k) => [name, Number.isNaN(Number(cells[k])) ? cells[k] : Number(cells[k])])),
);

export const ROLES = {
  clogit: { set: 'set', outcome: 'case' },
  binomial: { family: 'binomial', outcome: 'event' },
  gaussian: { family: 'gaussian', outcome: 'level' },
  cox: { family: 'cox', outcome: 'event', time: 'time' },
};

/** Our name for a column of R's model matrix. */
export const nameFromR = (name) =>
  name
    .replace(/rcs\((\w+)[^)]*\)/g, 'rcs($1)')
    .replace(/cut\((\w+)[^)]*\)/g, '$1=')
    .replace(/\b(sex|site)(?=\w)/g, '$1=')
    .replace(/, ?Inf[\])]/g, ',Inf)');

/** The rows that `score` writes, and its warnings. */
export async function scored(data, options, out) {
  const { warnings } = await score(data, { ...options, out });
  return { warnings, scores: await duck(`from '${out}'`) };
}
