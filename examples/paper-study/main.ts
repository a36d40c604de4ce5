// The simulations of docs/simulation-study.md. Prints their tables, and writes their plots.
//   npx tsx examples/paper-study/main.ts selection|prediction|coverage [--runs N] [--out DIR]
import { mkdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { parseArgs } from 'node:util';
import { studyCoverage } from './coverage.js';
import { boxFigure, selectionFigure } from './figures.js';
import { type Average, average, compare, MODELS, sum } from './models.js';
import { distance, studyPrediction } from './prediction.js';
import { DESIGNS, MOST_FALSE, type Selection, studySelection } from './selection.js';

const { values: flags, positionals } = parseArgs({
  allowPositionals: true,
  options: { runs: { type: 'string' }, out: { type: 'string', default: '.' } },
});

const percent = (share: number): string => (100 * share).toFixed(1);
const withError = ({ mean, se }: Average): string => `${percent(mean)} ± ${percent(se)}`;

function printTable(title: string, head: string[], rows: (string | number)[][]): void {
  const lines = [head, head.map(() => '---'), ...rows].map((cells) => `| ${cells.join(' | ')} |`);
  console.log(`${title}\n\n${lines.join('\n')}\n`);
}

function save(name: string, svg: string): void {
  mkdirSync(flags.out, { recursive: true });
  writeFileSync(join(flags.out, name), `${svg}\n`);
}

async function selection(runs: number = 50): Promise<void> {
  const studies: Selection[] = [];
  for (const design of DESIGNS) studies.push(await studySelection(design, runs));
  save('study-selection.svg', selectionFigure(studies));
  const [first, ...others] = Object.keys(MODELS);
  printTable(
    `True predictors found with at most ${MOST_FALSE} false ones, in % over ${runs} runs; the others as differences:`,
    ['Sets', 'n', 'p', first, ...others],
    studies.map(({ design, models }) => {
      const [conditional, ...rest] = compare(models.map((model) => model.found));
      const differences = rest.map(({ difference }) => withError(difference));
      return [design.sets, design.size, design.features, withError(conditional), ...differences];
    }),
  );
  console.log(`Steps that did not converge: ${sum(studies.map((study) => study.unconverged))}`);
}

async function prediction(runs: number = 100): Promise<void> {
  const methods = await studyPrediction(runs);
  const names = methods.map(({ name }) => name);
  const errors = methods.map((method) => method.runs.map((best) => best.error));
  const sizes = methods.map((method) => method.runs.map((best) => best.slopes.size));
  const distances = methods.map((method) => method.runs.map((best, run) => distance(best, methods[0].runs[run])));
  const measures = {
    'Least test error': errors,
    'Non-zero coefficients at that λ': sizes,
    "Mean absolute difference from the mean rule's coefficients": distances,
  };
  save('study-prediction.svg', boxFigure(names, measures));
  printTable(
    `Means over ${runs} runs:`,
    ['Method', 'Least test error, %', 'Less the mean rule', 'Non-zero', 'Distance from the mean rule'],
    compare(errors).map((error, k) => [
      ...[names[k], withError(error), k === 0 ? '' : withError(error.difference)],
      `${average(sizes[k]).mean.toFixed(1)} ± ${average(sizes[k]).se.toFixed(1)}`,
      k === 0 ? '' : average(distances[k]).mean.toFixed(3),
    ]),
  );
}

async function coverage(runs: number = 300): Promise<void> {
  const rows = (await studyCoverage(runs)).map(({ scenario, method, runs: tallies }) => {
    const intervals = sum(tallies.map((tally) => tally.intervals));
    const mean = sum(tallies.map((tally) => tally.covering)) / intervals;
    const se = (average(tallies.map((tally) => tally.covering - mean * tally.intervals)).se * runs) / intervals;
    return [scenario, method, intervals, sum(tallies.map((tally) => tally.unbounded)), withError({ mean, se })];
  });
  printTable(`95% intervals in ${runs} runs:`, ['Study', 'Method', 'Intervals', 'Unbounded', 'Coverage, %'], rows);
}

const study = new Map(Object.entries({ selection, prediction, coverage })).get(positionals[0]);
const runs = flags.runs === undefined ? undefined : Number(flags.runs);
if (!study || (runs !== undefined && !(Number.isInteger(runs) && runs >= 2))) {
  console.error('Name selection, prediction or coverage. --runs is a whole number of at least 2.');
  process.exit(2);
}
await study(runs);
