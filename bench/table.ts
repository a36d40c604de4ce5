export function median(values: readonly number[]): number {
  const sorted = values.toSorted((a, b) => a - b);
  return (sorted[(sorted.length - 1) >> 1] + sorted[sorted.length >> 1]) / 2;
}

const brief = (value: number): string => String(Number(value.toPrecision(value >= 100 ? 3 : 2)));

/** The median, and the range where there are several. */
export function spread(values: readonly number[]): string {
  return values.length > 1
    ? `${brief(median(values))} (${brief(Math.min(...values))}–${brief(Math.max(...values))})`
    : brief(values[0]);
}

export const ratios = (above: readonly number[], below: readonly number[]): number[] =>
  above.map((value, round) => value / below[round]);

export const atMost = (values: readonly number[], limit: number): string =>
  `≤ ${limit}: ${median(values) <= limit ? 'met' : 'MISSED'}`;

export const atLeast = (values: readonly number[], limit: number): string =>
  `≥ ${limit}: ${median(values) >= limit ? 'met' : 'MISSED'}`;

/** The default tolerance, and a little for the rounding of a different order of sums. */
const KKT_LIMIT = 1.0001e-5;

/** A slow result is only reported, but a wrong one fails the benchmark. */
export function kktCell(residual: number): string {
  if (residual <= KKT_LIMIT) return residual.toExponential(1);
  process.exitCode = 1;
  return `${residual.toExponential(1)} FAILED`;
}

export function printRow(cells: readonly (string | number)[]): void {
  console.log(`| ${cells.join(' | ')} |`);
}

/** Tables are Markdown, printed row by row as they are measured. */
export function startTable(title: string, head: readonly string[]): void {
  console.log(`\n### ${title}\n`);
  printRow(head);
  printRow(head.map(() => '---'));
}
