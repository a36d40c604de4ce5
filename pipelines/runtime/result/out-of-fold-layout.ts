export const OUT_OF_FOLD = 'predictions.parquet';

/** The table's columns of η: step by step, then the same for the relaxed fits; and within a step, class by class. */
export function etaColumns(steps: number, relaxed: boolean, classes: readonly string[] | undefined): string[] {
  const endings = classes?.map((name) => `_${name}`) ?? [''];
  return (relaxed ? ['eta', 'relaxed'] : ['eta']).flatMap((kind) =>
    Array.from({ length: steps }, (_, step) => endings.map((ending) => `${kind}_${step}${ending}`)).flat(),
  );
}
