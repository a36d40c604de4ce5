import { type Field, openSink } from 'clogitnet/connectors';
import { drawCases } from '../src/simulation/draw-cases.js';
import { addColumn, type Design, draws, type Matrix } from './matrix.js';

export interface ClaimsDesign {
  sets: number;
  codes: number;
  /** Code j, from 1, is drawn with a chance in proportion to (j + 5)^−exponent. */
  exponent: number;
  /** The effects lie among this many of the commonest codes. */
  effectsAmong: number;
  /** Gives each code a "recently" flag, and one of this many parents. */
  parents?: number;
  /** In place of those, gives each code this many copies, of which each lacks a twentieth of its rows. */
  copies?: number;
}

export const CLAIMS = {
  claims: { sets: 20_000, codes: 20_000, exponent: 1.05, effectsAmong: 3000 },
  nested: { sets: 20_000, codes: 8000, exponent: 1.35, effectsAmong: 1000, parents: 2000 },
} satisfies Record<string, ClaimsDesign>;

const SET_SIZE = 5;
const [MEAN_CODES, DISPERSION] = [70, 1.5];
const [EFFECTS, EFFECT_SD] = [150, 0.5];

/** Sets of 1:4 whose rows hold a negative binomial number of codes. Features are the codes, their "recently" flags, and the parents. */
export function makeClaims({ sets, codes, exponent, effectsAmong, parents, copies = 0 }: ClaimsDesign): Matrix {
  const { uniform, normal, poisson } = draws();
  const rows = sets * SET_SIZE;
  let total = 0;
  const cumulative = Float64Array.from({ length: codes }, (_, code) => (total += (code + 1 + 5) ** -exponent));
  const drawCode = (): number => {
    const point = uniform() * total;
    let [low, high] = [0, codes - 1];
    while (low < high) {
      const middle = (low + high) >> 1;
      if (cumulative[middle] < point) low = middle + 1;
      else high = middle;
    }
    return low;
  };
  const parentOf = Array.from({ length: codes }, () => Math.floor(uniform() * (parents ?? 0)));
  const lists = Array.from({ length: parents ? 2 * codes + parents : codes }, (): number[] => []);
  const setFlag = (feature: number, row: number): boolean =>
    lists[feature].at(-1) !== row && lists[feature].push(row) > 0;
  for (let row = 0; row < rows; row++) {
    // Half a χ² on three degrees of freedom is a gamma variable of shape 1.5.
    const frailty = (normal() ** 2 + normal() ** 2 + normal() ** 2) / 2 / DISPERSION;
    for (let left = poisson(MEAN_CODES * frailty); left > 0; left--) {
      const code = drawCode();
      if (!setFlag(code, row) || !parents) continue;
      if (uniform() < 1 / 3) setFlag(codes + code, row);
      setFlag(2 * codes + parentOf[code], row);
    }
  }
  for (let copy = 0; copy < copies * codes; copy++) lists.push(lists[copy % codes].filter(() => uniform() < 0.95));
  const columns = lists.map((list) => Uint32Array.from(list));

  const eta = new Float64Array(rows);
  const causes = new Set<number>();
  while (causes.size < EFFECTS) causes.add(Math.floor(uniform() * effectsAmong));
  for (const code of causes) addColumn(eta, columns[code], EFFECT_SD * normal());
  const isCase = new Uint8Array(rows);
  const chances = new Float64Array(SET_SIZE);
  for (let first = 0; first < rows; first += SET_SIZE)
    drawCases(eta.subarray(first, first + SET_SIZE), 1, uniform, chances, isCase.subarray(first, first + SET_SIZE));
  const design: Design = {
    sets,
    size: SET_SIZE,
    cases: 1,
    features: columns.length,
    effects: EFFECTS,
    effectSize: EFFECT_SD,
  };
  return { design, rows, columns, outcomes: { case: Float64Array.from(isCase) } };
}

const GROUP_ROWS = 122_880;

async function writeIntegers(path: string, table: Record<string, Int32Array>): Promise<void> {
  const sink = await openSink(
    path,
    Object.keys(table).map((name): Field => ({ name, kind: name === 'covariateValue' ? 'number' : 'integer' })),
  );
  const columns = Object.values(table);
  for (let first = 0; first < columns[0].length; first += GROUP_ROWS)
    await sink.write(columns.map((values) => ({ type: 'dense', values: values.subarray(first, first + GROUP_ROWS) })));
  await sink.finish();
}

/** The table of sets, and the flags as long covariates in the order of the rows. Feature k has the id k + 1. */
export async function writeLong(
  { design, rows, columns, outcomes }: Matrix,
  sets: string,
  covariates: string,
): Promise<void> {
  const numbers = new Int32Array(rows).map((_, row) => row + 1);
  await writeIntegers(sets, {
    rowId: numbers,
    set: numbers.map((number) => Math.ceil(number / design.size)),
    case: Int32Array.from(outcomes.case),
  });
  const next = new Int32Array(rows + 1);
  for (const column of columns) for (const row of column) next[row + 1]++;
  for (let row = 0; row < rows; row++) next[row + 1] += next[row];
  const [rowId, covariateId, covariateValue] = [0, 1, 2].map(() => new Int32Array(next[rows]).fill(1));
  columns.forEach((column, feature) => {
    for (const row of column) {
      rowId[next[row]] = row + 1;
      covariateId[next[row]++] = feature + 1;
    }
  });
  await writeIntegers(covariates, { rowId, covariateId, covariateValue });
}
