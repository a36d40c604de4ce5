// The simulations of docs/effect.md:  npx tsx bench/effect-coverage.ts [RUNS] [FIRST_SEED] [DESIGN...]
import { effect, infer } from 'clogitnet';
import { DESIGNS, drawStudy, type EffectDesign } from './effect-data.js';

interface Run {
  crude: number;
  error: number;
  se: number;
  covers: boolean;
  /** The same for a model that is told each row's true confounding term. */
  oracleError: number;
  oracleSe: number;
  oracleCovers: boolean;
  selected: number;
}

async function runOnce(design: EffectDesign, seed: number): Promise<Run> {
  const { source, oracle } = drawStudy(design, seed);
  const { family, truth } = design;
  const options = { family, set: design.size > 1 ? 'set' : undefined, outcome: 'y', threads: 1 };
  const found = await effect(source, { ...options, exposure: 'exposure' });
  const [{ coefficient, se, lower, upper }] = found.estimates;
  const [{ crudeCoefficient, selected }] = found.exposures;
  const [ideal] = (await infer(oracle, options)).estimates.filter(({ feature }) => feature === 'exposure');
  return {
    ...{ crude: crudeCoefficient - truth, error: coefficient - truth, se, covers: lower <= truth && truth <= upper },
    ...{
      oracleError: ideal.coefficient - truth,
      oracleSe: ideal.se,
      oracleCovers: ideal.lower <= truth && truth <= ideal.upper,
      selected,
    },
  };
}

function summarise(name: string, runs: readonly Run[]): string {
  // An infinite estimate has an interval, but no error to average.
  const finite = runs.filter(({ error, oracleError }) => Number.isFinite(error + oracleError));
  const mean = (of: (run: Run) => number): number => finite.reduce((sum, run) => sum + of(run), 0) / finite.length;
  const share = (test: (run: Run) => boolean): string =>
    `${((100 * runs.filter(test).length) / runs.length).toFixed(1)}%`;
  const [bias, se] = [mean(({ error }) => error), mean((run) => run.se)];
  const cells = {
    runs: runs.length,
    infinite: runs.length - finite.length,
    'crude bias': mean(({ crude }) => crude).toFixed(3),
    bias: bias.toFixed(3),
    'oracle bias': mean(({ oracleError }) => oracleError).toFixed(3),
    se: se.toFixed(3),
    spread: Math.sqrt(mean(({ error }) => (error - bias) ** 2)).toFixed(3),
    'bias/se': (bias / se).toFixed(2),
    covered: share(({ covers }) => covers),
    'oracle covered': share(({ oracleCovers }) => oracleCovers),
    'se/oracle': (se / mean(({ oracleSe }) => oracleSe)).toFixed(2),
    selected: mean(({ selected }) => selected).toFixed(0),
  };
  return `${name}: ${Object.entries(cells)
    .map((cell) => cell.join(' '))
    .join(', ')}`;
}

const [count = '300', firstSeed = '1', ...names] = process.argv.slice(2);
for (const name of names.length > 0 ? names : Object.keys(DESIGNS)) {
  if (!(name in DESIGNS)) throw new Error(`The designs are ${Object.keys(DESIGNS).join(', ')}.`);
  const before = process.cpuUsage();
  const runs: Run[] = [];
  while (runs.length < Number(count)) {
    if (runs.length > 0 && runs.length % 25 === 0) console.error(`so far, ${summarise(name, runs)}`);
    runs.push(await runOnce(DESIGNS[name], Number(firstSeed) + runs.length));
  }
  console.log(`${summarise(name, runs)}, CPU ${(process.cpuUsage(before).user / 1e6).toFixed(0)} s`);
}
