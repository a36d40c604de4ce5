import { modifiersOf, type Setting } from '../../design/compare-rows.js';
import { bandName, type Cuts, inputName, levelsOf, partsOf, type TermPart } from '../../model/coding.js';
import type { Inference } from '../../model/inference.js';
import { evenTicks, thinned } from '../plots/axes.js';
import { general } from '../text/wording.js';

/** Some values of raw columns, and how a plot names them. */
export interface Subgroup {
  label: string;
  setting: Setting;
}

export const partsNamed = ({ coding = [] }: Inference, name: string): TermPart[] =>
  coding.flatMap(partsOf).filter(({ input, transform }) => inputName(input) === name && transform?.kind !== 'missing');

export function rangeOfColumn({ ranges }: Inference, name: string): [number, number] {
  const [, least = 0, most = 0] = ranges?.find(([column]) => column === name) ?? [];
  return [least, most];
}

export const captionOf = ({ input }: TermPart): string =>
  (input.kind === 'covariate' && input.label) || inputName(input);

function valueInBand({ cuts, right }: Cuts, band: number): number {
  const end = right ? cuts[band] : cuts[band - 1];
  return end ?? (right ? Number.MAX_VALUE : -Number.MAX_VALUE);
}

/** The values at which a column is shown: its levels or bands with the reference first, 0 and 1, or up to three numbers. */
export function valuesShown(inference: Inference, name: string): Subgroup[] {
  const parts = partsNamed(inference, name);
  const [part] = parts;
  const at = (value: string | number, text: string): Subgroup => ({
    label: `${captionOf(part)}=${text}`,
    setting: new Map([[name, value]]),
  });
  const { transform } = part;
  if (part.input.kind === 'text') return part.input.levels.map((level) => at(level, level));
  if (transform?.kind === 'cut' && parts.every((other) => String(levelsOf(other)) === String(levelsOf(part))))
    return transform.bands.map((band) => at(valueInBand(transform, band), bandName(transform, band)));
  const [least, most] = rangeOfColumn(inference, name);
  const knots = parts.flatMap((other) => (other.transform?.kind === 'rcs' ? [other.transform.knots] : []))[0];
  const isFlag = most === least || (least === 0 && most === 1);
  const values = isFlag ? [...new Set([least, most])] : thinned(knots ?? evenTicks([least, most]), 3);
  return values.map((value) => at(value, general(value)));
}

/** The first `most` combinations of the values of the columns that are in a product with this one, and how many there are. */
export function subgroupsOf(
  inference: Inference,
  name: string,
  most: number,
): { subgroups: Subgroup[]; count: number } {
  let subgroups: Subgroup[] = [{ label: '', setting: new Map() }];
  let count = 1;
  for (const modifier of modifiersOf(inference.coding ?? [], [name])) {
    const values = valuesShown(inference, modifier);
    count *= values.length;
    subgroups = subgroups
      .flatMap(({ label, setting }) =>
        values.slice(0, most).map((value) => ({
          label: label ? `${label}, ${value.label}` : value.label,
          setting: new Map([...setting, ...value.setting]),
        })),
      )
      .slice(0, most);
  }
  return { subgroups, count };
}
