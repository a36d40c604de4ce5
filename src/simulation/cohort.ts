import { keyOf, uniformOf } from './draws.js';

// A cohort with confounding by indication: chronic conditions raise both the hazard of a stroke and the rate at which
// drugs are prescribed. Times are whole days, and the hazard of a day follows from the events before it.

/** ICD-10 code, prevalence at 60, and the factors on the hazard and on the rate of the drug's prescriptions. */
const CONDITIONS: [code: string, prevalence: number, hazard: number, prescribing: number][] = [
  ['I10', 0.35, 2, 3],
  ['E78.5', 0.25, 1.3, 2.5],
  ['E11.9', 0.15, 2, 3],
  ['I25.1', 0.12, 1.8, 2.5],
  ['E66.9', 0.15, 1.3, 1.5],
  ['I48.0', 0.08, 3, 5],
  ['N18.3', 0.08, 1.6, 1.5],
  ['I50.9', 0.05, 2, 2],
];

export const DRUG = 'DRUG';
/** For this many days after a prescription, the drug changes the hazard. */
export const DAYS_AT_RISK = 30;
/** Drugs with no effect, each prescribed for some of the same conditions. */
export const NEGATIVE_CONTROLS = Array.from({ length: 12 }, (_, k) => `NC${String(k + 1).padStart(2, '0')}`);
/** Codes that have nothing to do with anything. The kth is recorded about 1/k as often as the first. */
const OTHER_CODES = Array.from({ length: 200 }, (_, k) => `X${String(k + 1).padStart(3, '0')}`);
export const CODES = [DRUG, ...NEGATIVE_CONTROLS, ...CONDITIONS.map(([code]) => code), ...OTHER_CODES];
const FIRST_CONDITION = 1 + NEGATIVE_CONTROLS.length;
const FIRST_OTHER = FIRST_CONDITION + CONDITIONS.length;

const YEAR = 365;
/** 1 January 2015. */
const FIRST_DAY = 16_436;
/** By the year, for a non-smoker of 60 with no condition. */
const RATES = { stroke: 0.02, drug: 0.4, control: 0.4, other: 2 };

export interface Person {
  /** In days since 1970. */
  entry: number;
  exit: number;
  stroke: boolean;
  female: boolean;
  /** At entry. */
  age: number;
  smoker: boolean;
  /** `code` is an index of `CODES`. */
  events: { day: number; code: number }[];
}

/** The first day that ends in a stroke, or Infinity. `budget` is the cumulative hazard at which it comes. */
function onsetOf(budget: number, hazard: number, ratio: number, prescriptions: number[], days: number): number {
  let [sum, next, lastAtRisk] = [0, 0, 0];
  for (let day = 1; day <= days; day++) {
    while (prescriptions[next] < day) lastAtRisk = prescriptions[next++] + DAYS_AT_RISK;
    sum += day <= lastAtRisk ? hazard * ratio : hazard;
    if (sum > budget) return day;
  }
  return Infinity;
}

/** It follows from the seed and the id alone. `ratio` is the drug's hazard ratio, given all else about the person. */
export function simulatePerson(id: number, seed: number, ratio: number): Person {
  const stream = keyOf(seed, id);
  let draws = 0;
  const uniform = (): number => uniformOf(keyOf(stream, draws++));
  const below = (count: number): number => Math.floor(uniform() * count);
  const exponential = (): number => -Math.log(uniform());
  const [entry, observed, age] = [FIRST_DAY + below(3 * YEAR), YEAR + below(9 * YEAR), 40 + below(41)];
  const [female, smoker] = [uniform() < 0.5, uniform() < 0.2];
  const has = CONDITIONS.map(([, prevalence]) => uniform() < prevalence * Math.exp(0.02 * (age - 60)));
  const product = (factorOf: (condition: number) => number): number =>
    has.reduce((all, isIll, k) => (isIll ? all * factorOf(k) : all), 1);
  const poissonDays = (yearly: number): number[] => {
    const days: number[] = [];
    const wait = (): number => (exponential() * YEAR) / yearly;
    for (let time = wait(); time < observed; time += wait()) days.push(Math.floor(time));
    return days;
  };

  const prescriptions = poissonDays(Math.min(12, RATES.drug * product((k) => CONDITIONS[k][3])));
  const baseline = (RATES.stroke / YEAR) * Math.exp(0.03 * (age - 60)) * (smoker ? 1.8 : 1) * (female ? 0.8 : 1);
  const onset = onsetOf(exponential(), baseline * product((k) => CONDITIONS[k][2]), ratio, prescriptions, observed);
  const days = Math.min(onset, observed);

  const events: Person['events'] = [];
  const record = (day: number, code: number): unknown => day < days && events.push({ day: entry + day, code });
  for (const day of prescriptions) record(day, 0);
  for (let control = 0; control < NEGATIVE_CONTROLS.length; control++) {
    const rate = RATES.control * product((k) => ((k + control) % 3 === 0 ? 2.5 : 1));
    for (const day of poissonDays(rate)) record(day, 1 + control);
  }
  // A condition is recorded at least every 180 days, so any longer window holds it.
  for (const [k, isIll] of has.entries())
    if (isIll) for (let day = below(90); day < days; day += 90 + below(91)) record(day, FIRST_CONDITION + k);
  for (const day of poissonDays(RATES.other))
    record(day, FIRST_OTHER + Math.floor((OTHER_CODES.length + 1) ** uniform()) - 1);
  events.sort((a, b) => a.day - b.day);
  return { entry, exit: entry + days, stroke: onset <= observed, female, age, smoker, events };
}
