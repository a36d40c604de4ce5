// The simulations of docs/scan.md:  npx tsx bench/scan-level.ts [NULL FLAGS FOR EACH NUMBER OF CARRIERS]
import { type ScannedFeature, scan } from 'clogitnet';
import { twoSidedP } from '../src/inference/distributions.js';
import { type RareFlags, rareFlagStudy } from './scan-data.js';
import { printRow, startTable } from './table.js';

const NULL_FLAGS = Number(process.argv[2] ?? 50_000);
const TRUE_FLAGS = 500;
const CARRIERS = [5, 10, 20, 60];
const ODDS_RATIO = 6;
const LEVELS = [1e-3, 1e-4];

const DESIGNS: [family: RareFlags['family'], cases: number, controls: number, confounded: boolean][] = [
  ['clogit', 1, 1, false],
  ['clogit', 1, 4, false],
  ['clogit', 1, 9, false],
  ['clogit', 1, 19, false],
  ['clogit', 1, 1, true],
  ['clogit', 1, 4, true],
  ['clogit', 1, 19, true],
  ['clogit', 2, 18, true],
  ['binomial', 1, 19, true],
];

const shareBelow = (ps: readonly number[], level: number): number => ps.filter((p) => p <= level).length / ps.length;

/** The plain score test, without adjusters and with each carrier in a set of its own. */
function plainP({ exposedCases, exposedControls }: ScannedFeature, chance: number): number {
  const carriers = exposedCases + exposedControls;
  return twoSidedP((exposedCases - carriers * chance) / Math.sqrt(carriers * chance * (1 - chance)));
}

startTable(`Rejections ÷ level, and power at an odds ratio of ${ODDS_RATIO}, with ${CARRIERS.join(' / ')} carriers`, [
  'Design',
  ...LEVELS.map((level) => `Level ${level}`),
  `Plain score test, ${LEVELS[1]}`,
  `Power at ${LEVELS[0]}`,
]);
for (const [index, [family, cases, controls, confounded]] of DESIGNS.entries()) {
  const size = cases + controls;
  const groups = [
    ...CARRIERS.map((carriers) => ({ flags: NULL_FLAGS, carriers, oddsRatio: 1 })),
    ...CARRIERS.map((carriers) => ({ flags: TRUE_FLAGS, carriers, oddsRatio: ODDS_RATIO })),
  ];
  const design = { family, sets: 20_000 / size, size, cases, confounded, groups, seed: index + 1 };
  const { data, options } = rareFlagStudy(design);
  const { features } = await scan(data, { ...options, threads: 1 });
  features.sort((a, b) => Number(a.feature) - Number(b.feature));
  const found = groups.map(({ flags }) => features.splice(0, flags));
  const [nulls, effects] = [found.slice(0, CARRIERS.length), found.slice(CARRIERS.length)];
  const rates = (pOf: (row: ScannedFeature) => number, level: number): string =>
    nulls.map((rows) => (shareBelow(rows.map(pOf), level) / level).toFixed(1)).join(' / ');
  printRow([
    `${family}, ${cases}:${controls}${confounded ? ', adjusted' : ''}`,
    ...LEVELS.map((level) => rates(({ p }) => p, level)),
    confounded ? '' : rates((row) => plainP(row, cases / size), LEVELS[1]),
    effects
      .map(
        (rows) =>
          `${Math.round(
            100 *
              shareBelow(
                rows.map(({ p }) => p),
                LEVELS[0],
              ),
          )}%`,
      )
      .join(' / '),
  ]);
}
