import { compareRows, type Setting } from '../../design/compare-rows.js';
import { contrastEstimator } from '../../inference/contrast.js';
import type { Contrast, Inference } from '../../model/inference.js';

/** A value that the model cannot take, such as one in a band that no row had. */
class OutsideModel extends Error {}

/** Sets one row against another within a subgroup. There is a contrast for each class, or none for a value outside the model. */
export type Comparison = (first: Setting, second: Setting, subgroup: Setting) => Contrast[];

export function comparisonIn(inference: Inference): Comparison {
  const estimate = contrastEstimator(inference);
  const refuse = (fault: string): never => {
    throw new OutsideModel(fault);
  };
  return (first, second, subgroup) => {
    try {
      const rows = [first, second].map((row) => new Map([...subgroup, ...row]));
      return estimate('', compareRows(inference.coding ?? [], rows[0], rows[1], refuse));
    } catch (error) {
      if (error instanceof OutsideModel) return [];
      throw error;
    }
  };
}
