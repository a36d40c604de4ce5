import { writeFileSync } from 'node:fs';
import { seeded, shuffled } from '../support/random.js';

/** In rising order. Some differ only beyond a double's digits, and some only in their high words. */
export const IDS = [-(2n ** 63n), -5n, 0n, 1002n, 2n ** 32n + 1002n, 2n ** 53n, 2n ** 53n + 1n, 2n ** 63n - 1n].map(
  String,
);

/** One study three ways: `rows` with `entries`, and `wide`. Every tenth set has no case. */
export function makeStudy(sets = 120, seed = 1) {
  const random = seeded(seed).uniform;
  const [rows, entries, wide] = [[], [], []];
  for (let set = 0; set < sets; set++) {
    for (let member = 0; member < 4; member++) {
      const y = Number(member === 0 && set % 10 > 0);
      const rowId = String(2n ** 60n + BigInt(rows.length));
      const row = {
        rowId,
        set,
        y,
        age: Math.round(400 * random() + 60 * y) / 7,
        shift: Math.round(10 * random()) / 30,
      };
      const values = IDS.map((_, k) => {
        if (random() > (k === 3 ? 0.6 : 0.1) + 0.08 * y * (k % 3)) return 0;
        return k % 2 ? Math.round(100 * random() - 20) / 30 : 1;
      });
      for (const [k, covariateValue] of values.entries())
        if (covariateValue !== 0 || random() < 0.05) entries.push({ rowId, covariateId: IDS[k], covariateValue });
      rows.push(row);
      wide.push({ ...row, ...Object.fromEntries(IDS.map((id, k) => [id, values[k]])) });
    }
  }
  return { rows, entries: shuffled(entries, random), wide };
}

export function writeCsv(path, rows, names = Object.keys(rows[0])) {
  const lines = [names, ...rows.map((row) => names.map((name) => row[name] ?? ''))];
  writeFileSync(path, `${lines.map((line) => line.join(',')).join('\n')}\n`);
  return path;
}

export const writeWide = (path, wide) => writeCsv(path, wide, ['set', 'y', 'age', 'shift', ...IDS]);
