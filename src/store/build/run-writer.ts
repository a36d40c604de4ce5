import type { KeyBytes } from '../../design/key-bytes.js';
import type { Region } from '../../kernels/allocators.js';
import { alignUp } from '../../kernels/arena.js';
import { DOUBLES, FLOATS, ONES, RAW, SPARSE } from '../../kernels/column-kinds.js';
import type { NumberArray, NumberColumn } from '../../table/column.js';
import { Panel, type Place, PlaceWriter } from '../panel.js';
import type { Workspace } from '../workspace.js';
import { indexBytes, PIECE_HEADER_BYTES, partitionOf, runPanelBytes, type Stream } from './run-format.js';

/** Writes the columns of one batch, sorted by partition. */
export class RunWriter {
  /** Values written as dense pieces, and as sparse ones. */
  readonly cells = { dense: 0, sparse: 0 };
  private readonly partition: Int32Array;
  private readonly counts: Int32Array;
  /** The batch's rows by partition, and each row's place within its partition. */
  private readonly order: Int32Array;
  private readonly position: Int32Array;
  private readonly nonzeroRows: Int32Array;
  private readonly sizes: Int32Array;
  private readonly cursors: Float64Array;
  private readonly index: Int32Array;
  private readonly writer: PlaceWriter;
  private readonly panel: Panel;
  private panels: Place[] = [];

  /** `spare` is in the arena and holds each row's hash. From then on, dense columns pass through it. */
  constructor(
    private readonly workspace: Workspace,
    private readonly file: string,
    private readonly spare: Float64Array,
    partitionBits: number,
    inMemory: boolean,
  ) {
    const { stack, space } = workspace;
    const rows = spare.length;
    const partitions = 2 ** partitionBits;
    this.partition = stack.ints(rows);
    this.order = stack.ints(rows);
    this.position = stack.ints(rows);
    this.nonzeroRows = stack.ints(rows);
    this.index = stack.ints(indexBytes(partitions) / 4);
    this.counts = new Int32Array(partitions);
    this.sizes = new Int32Array(partitions);
    this.cursors = new Float64Array(2 * partitions);
    for (let row = 0; row < rows; row++) {
      this.partition[row] = partitionOf(spare[row], partitionBits);
      this.position[row] = this.counts[this.partition[row]]++;
    }
    const starts = new Int32Array(partitions);
    for (let k = 1; k < partitions; k++) starts[k] = starts[k - 1] + this.counts[k - 1];
    for (let row = 0; row < rows; row++) this.order[starts[this.partition[row]] + this.position[row]] = row;
    this.writer = new PlaceWriter(workspace, file, (bytes) => (inMemory ? space.takeHigh(bytes) : 0));
    this.panel = new Panel(workspace, this.counts, runPanelBytes(rows), (parts) => this.writePanel(parts));
  }

  get bytes(): number {
    return this.writer.bytes;
  }

  add(column: NumberColumn): void {
    if (column.type === 'sparse') {
      this.addSparse(column.rows, column.values, false);
      return;
    }
    const found = findNonzeros(column.values, this.nonzeroRows);
    if (found < 0) this.addDense(column.values);
    else this.addSparse(this.nonzeroRows.subarray(0, found), column.values, true);
  }

  addDense(values: NumberArray): void {
    const { counts, sizes, spare } = this;
    const { kernels } = this.workspace.arena;
    const kind = values instanceof Float32Array || values instanceof Uint8Array ? FLOATS : DOUBLES;
    if (values !== spare) spare.set(values);
    for (let k = 0; k < counts.length; k++)
      sizes[k] = PIECE_HEADER_BYTES + alignUp(counts[k] * (kind === FLOATS ? 4 : 8), 8);
    this.panel.makeRoom(sizes);
    for (let k = 0, order = this.order.byteOffset; k < counts.length; order += 4 * counts[k++])
      kernels.gatherValues(spare.byteOffset, order, counts[k], kind, this.startPiece(k, kind, counts[k]));
    this.cells.dense += values.length;
  }

  /** Two columns: each key's length, and the bytes of all. */
  addKeys({ bytes, ends }: KeyBytes): void {
    const { spare } = this;
    const totals = new Int32Array(this.counts.length);
    for (let row = 0; row < spare.length; row++) {
      spare[row] = ends[row + 1] - ends[row];
      totals[this.partition[row]] += spare[row];
    }
    this.addDense(spare);
    totals.forEach((total, k) => {
      this.sizes[k] = PIECE_HEADER_BYTES + alignUp(total, 8);
    });
    this.panel.makeRoom(this.sizes);
    const target = this.workspace.arena.bytes;
    let next = 0;
    this.counts.forEach((count, k) => {
      let to = this.startPiece(k, RAW, totals[k]);
      for (const end = next + count; next < end; next++) {
        const row = this.order[next];
        for (let at = ends[row]; at < ends[row + 1]; at++) target[to++] = bytes[at];
      }
    });
  }

  /** The columns added since the last call. */
  endStream(): Stream {
    this.panel.flush();
    const stream = { file: this.file, panels: this.panels };
    this.panels = [];
    return stream;
  }

  /** `values` has one number for each of `rows`, or with `byRow` one for every row of the batch. */
  private addSparse(rows: Uint32Array | Int32Array, values: NumberArray, byRow: boolean): void {
    const { doubles, ints } = this.workspace.arena;
    const { partition, position, cursors, sizes } = this;
    const found = new Int32Array(sizes.length);
    let ones = true;
    for (let k = 0; k < rows.length; k++) {
      found[partition[rows[k]]]++;
      ones &&= values[byRow ? rows[k] : k] === 1;
    }
    for (let part = 0; part < sizes.length; part++)
      sizes[part] = PIECE_HEADER_BYTES + alignUp(found[part] * (ones ? 4 : 12), 8);
    this.panel.makeRoom(sizes);
    for (let part = 0; part < sizes.length; part++) {
      const content = this.startPiece(part, ones ? ONES : SPARSE, found[part]);
      cursors[2 * part] = content / 4 + (ones ? 0 : 2 * found[part]);
      cursors[2 * part + 1] = content / 8;
    }
    for (let k = 0; k < rows.length; k++) {
      const row = rows[k];
      ints[cursors[2 * partition[row]]++] = position[row];
      if (!ones) doubles[cursors[2 * partition[row] + 1]++] = values[byRow ? row : k];
    }
    this.cells.sparse += rows.length;
  }

  private startPiece(part: number, kind: number, count: number): number {
    const address = this.panel.append(part, this.sizes[part]);
    this.workspace.arena.ints[address / 4] = kind;
    this.workspace.arena.ints[address / 4 + 1] = count;
    return address + PIECE_HEADER_BYTES;
  }

  private writePanel(parts: readonly Region[]): void {
    const { index } = this;
    index[0] = index.byteLength;
    parts.forEach(({ start, end }, k) => {
      index[k + 1] = index[k] + end - start;
    });
    this.panels.push(
      this.writer.put([{ start: index.byteOffset, end: index.byteOffset + index.byteLength }, ...parts]),
    );
  }
}

/** Lists the rows that are not 0 and returns their number, or -1 as soon as they prove to be over a quarter. */
function findNonzeros(values: NumberArray, rows: Int32Array): number {
  let found = 0;
  for (let row = 0; row < values.length; row++) {
    if (values[row] === 0) continue;
    if (4 * found > row + 256 || 4 * (found + 1) > values.length) return -1;
    rows[found++] = row;
  }
  return found;
}
