import { seeded } from '../support/random.js';

export const ROLES = {
  clogit: { set: 'set', outcome: 'y' },
  cpoisson: { set: 'set', outcome: 'y', family: 'cpoisson' },
  binomial: { outcome: 'y', family: 'binomial', exclude: 'set' },
  poisson: { outcome: 'y', family: 'poisson', exclude: 'set' },
  gaussian: { outcome: 'y', family: 'gaussian', exclude: 'set' },
};

function drawCount(mean, uniform) {
  let count = 0;
  for (let product = uniform(); product > Math.exp(-mean); product *= uniform()) count++;
  return count;
}

/** Two adjusters, and features that are common, rare, continuous, far from zero, or close to an adjuster. */
export function study(family, { sets = 300, size = 5, cases = () => 1, seed = 1 } = {}) {
  const { uniform, normal } = seeded(seed);
  const flag = (chance) => Number(uniform() < chance);
  const rare = 45 / (sets * size);
  return Array.from({ length: sets }, (_, set) => {
    const weight = 1 + (set % 3);
    const members = Array.from({ length: size }, () => {
      const [age, ill] = [normal(), flag(rare)];
      const x = {
        common: flag(0.3),
        rare: flag(rare / 2),
        dose: flag(rare) * (0.5 + 3 * uniform()),
        withAge: 0.9 * age + 0.4 * normal(),
        withIll: ill ? flag(0.7) : flag(rare / 5),
        far: 1e6 + normal(),
        most: flag(1 - rare),
        noise: flag(rare),
      };
      const shift = 0.3 * normal();
      const eta = shift + 0.5 * age + ill + 0.5 * x.common + 1.5 * x.rare + 0.4 * x.dose + 0.5 * x.withAge + x.withIll;
      return {
        row: { set, weight, shift, age: 60 + 10 * age, ill, ...x },
        eta,
        key: eta - Math.log(-Math.log(uniform())),
      };
    });
    const cut = members.map(({ key }) => key).sort((a, b) => b - a)[cases(set) - 1];
    const outcomes = {
      clogit: ({ key }) => Number(key >= cut),
      binomial: ({ eta }) => flag(1 / (1 + Math.exp(2 - eta))),
      gaussian: ({ eta }) => 1e9 + eta + normal(),
    };
    const draw = outcomes[family] ?? (({ eta }) => drawCount(Math.exp(eta - 1.5), uniform));
    return members.map((member) => ({ ...member.row, y: draw(member) }));
  }).flat();
}

/** The distribution of a sum of independent counts, each given by its chances. */
export const convolve = (parts) =>
  parts.reduce(
    (sum, part) => {
      const next = new Array(sum.length + part.length - 1).fill(0);
      for (const [a, first] of sum.entries()) for (const [b, second] of part.entries()) next[a + b] += first * second;
      return next;
    },
    [1],
  );

const choose = (n, k) => (k < 0 || k > n ? 0 : k === 0 ? 1 : (choose(n - 1, k - 1) * n) / k);

export const hypergeometric = (size, cases, carriers) =>
  Array.from(
    { length: cases + 1 },
    (_, k) => (choose(carriers, k) * choose(size - carriers, cases - k)) / choose(size, cases),
  );

/** The chance of a count at least as far from the mean. */
export function exactP(chances, observed) {
  const mean = chances.reduce((sum, chance, k) => sum + k * chance, 0);
  const reach = Math.abs(observed - mean) - 1e-9;
  return chances.reduce((sum, chance, k) => sum + (Math.abs(k - mean) >= reach ? chance : 0), 0);
}
