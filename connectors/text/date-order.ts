import type { Cells, CellTable } from './cells.js';
import { type DateOrder, localDate, orderShown } from './dates.js';
import type { Tally } from './infer.js';

// Whether 01/02/2024 is in January or February: the column's own sample tells, or other columns', or its later rows.

/** Settles what the sample can, and returns the columns of dates that are still in doubt. */
export function settleOrders(tallies: readonly Tally[]): Set<Tally> {
  const dated = tallies.filter((tally) => tally.mostlyDates);
  const shownBy = ({ dateExamples }: Tally): DateOrder[] =>
    (['dayFirst', 'monthFirst'] as const).filter((order) => dateExamples[order] !== undefined);
  const shownByAny = [...new Set(dated.flatMap(shownBy))];
  for (const tally of dated) {
    const own = shownBy(tally);
    const shown = own.length > 0 ? own : shownByAny;
    if (shown.length === 1) tally.dateOrder = shown[0];
  }
  return new Set(dated.filter((tally) => shownBy(tally).length === 0 && tally.dateExamples.either && !tally.dateOrder));
}

function firstOrderShown(cells: Cells, slot: number): DateOrder | undefined {
  for (let row = 0; row < cells.rows; row++) {
    const date = localDate(cells.text(row * cells.width + slot));
    const order = date && orderShown(date);
    if (order) return order;
  }
  return undefined;
}

/** Reads `table` until a row has settled each column in `doubted`, and takes the settled ones out of it. */
export async function searchOrders(
  table: CellTable,
  tallyOf: (name: string) => Tally,
  doubted: Set<Tally>,
): Promise<void> {
  const tallies = table.columns.map(tallyOf);
  const positions = [...tallies.keys()].filter((position) => doubted.has(tallies[position]));
  for await (const cells of table.read(positions)) {
    for (const [slot, position] of positions.entries()) {
      const tally = tallies[position];
      tally.dateOrder ??= firstOrderShown(cells, slot);
      if (tally.dateOrder) doubted.delete(tally);
    }
    if (doubted.size === 0) return;
  }
}
