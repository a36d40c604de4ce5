import type { Keys } from '../design/key-bytes.js';
import type { Region } from '../kernels/allocators.js';
import { alignUp } from '../kernels/arena.js';
import { DOUBLES, FLOATS, ONES, RAW, SPARSE } from '../kernels/column-kinds.js';
import type { Address } from '../kernels/kernels.js';
import { Panel, type Place, PlaceWriter } from '../store/panel.js';
import type { NumberArray, NumberColumn } from '../table/column.js';
import type { Workspace } from '../workspace/workspace.js';
import { indexBytes, PIECE_HEADER_BYTES, runPanelBytes, type Stream } from './run-format.js';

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
  /** Looking up an array's address is slow, and a wide batch would do it millions of times. */
  private readonly at: Record<
    'spare' | 'order' | 'nonzeroRows' | 'partition' | 'position' | 'found' | 'cursors',
    Address
  >;
  private readonly sizes: Int32Array;
  /** For each partition: a sparse column's rows there, and the addresses of their next position and value. */
  private readonly found: Int32Array;
  private readonly cursors: Int32Array;
  private readonly index: Int32Array;
  private readonly writer: PlaceWriter;
  private readonly panel: Panel;
  private panels: Place[] = [];

  /** `spare` is in the arena and holds each row's hash. From then on, the values of columns pass through it. */
  constructor(
    private readonly workspace: Workspace,
    private readonly file: string,
    private readonly spare: Float64Array,
    partitionBits: number,
    inMemory: boolean,
  ) {
    const { arena, stack, space } = workspace;
    const rows = spare.length;
    const partitions = 2 ** partitionBits;
    this.partition = stack.ints(rows);
    this.order = stack.ints(rows);
    this.position = stack.ints(rows);
    this.nonzeroRows = stack.ints(rows);
    this.index = stack.ints(indexBytes(partitions) / 4);
    this.counts = stack
      .ints(2 * partitions)
      .fill(0)
      .subarray(0, partitions);
    this.sizes = new Int32Array(partitions);
    this.found = stack.ints(partitions);
    this.cursors = stack.ints(2 * partitions);
    const { partition, position, order, counts } = this;
    arena.kernels.dealRows(
      spare.byteOffset,
      rows,
      partitionBits,
      partition.byteOffset,
      position.byteOffset,
      order.byteOffset,
      counts.byteOffset,
    );
    this.at = {
      spare: spare.byteOffset,
      order: order.byteOffset,
      nonzeroRows: this.nonzeroRows.byteOffset,
      partition: partition.byteOffset,
      position: position.byteOffset,
      found: this.found.byteOffset,
      cursors: this.cursors.byteOffset,
    };
    this.writer = new PlaceWriter(workspace, file, (bytes) => (inMemory ? space.takeHigh(bytes) : 0));
    this.panel = new Panel(workspace, this.counts, runPanelBytes(rows), (parts) => this.writePanel(parts));
  }

  get bytes(): number {
    return this.writer.bytes;
  }

  add(column: NumberColumn): void {
    if (column.type === 'sparse') {
      this.nonzeroRows.set(column.rows);
      this.spare.set(column.values);
      this.addSparse(column.rows.length, false);
      return;
    }
    const { spare, at } = this;
    const { values } = column;
    if (values !== spare) spare.set(values);
    const found = this.workspace.arena.kernels.findNonzeros(at.spare, spare.length, at.nonzeroRows);
    if (found >= 0) this.addSparse(found, true);
    else this.addDense(spare, values instanceof Float32Array || values instanceof Uint8Array ? FLOATS : DOUBLES);
  }

  addDense(values: NumberArray, kind: number = DOUBLES): void {
    const { counts, sizes, spare } = this;
    const { kernels } = this.workspace.arena;
    if (values !== spare) spare.set(values);
    for (let k = 0; k < counts.length; k++)
      sizes[k] = PIECE_HEADER_BYTES + alignUp(counts[k] * (kind === FLOATS ? 4 : 8), 8);
    this.panel.reserve(sizes);
    for (let k = 0, order = this.at.order; k < counts.length; order += 4 * counts[k++])
      kernels.gatherValues(this.at.spare, order, counts[k], kind, this.startPiece(k, kind, counts[k]));
    this.cells.dense += values.length;
  }

  /** A column of zeros and ones, as sparse pieces however many the ones are. */
  addMarks(marks: Uint8Array): void {
    let found = 0;
    for (let row = marks.indexOf(1); row >= 0; row = marks.indexOf(1, row + 1)) this.nonzeroRows[found++] = row;
    this.spare.fill(1, 0, found);
    this.addSparse(found, false);
  }

  /** Two columns: each key's length, and the bytes of all. */
  addKeys(keys: Keys): void {
    const { counts, sizes } = this;
    const totals = new Int32Array(counts.length);
    writeLengths(keys.ends, this.partition, this.spare, totals);
    this.addDense(this.spare);
    for (let k = 0; k < counts.length; k++) sizes[k] = PIECE_HEADER_BYTES + alignUp(totals[k], 8);
    this.panel.reserve(sizes);
    for (let k = 0, first = 0; k < counts.length; first += counts[k++]) {
      const piece = this.workspace.arena.bytesAt(this.startPiece(k, RAW, totals[k]), totals[k]);
      copyKeys(keys, this.order.subarray(first, first + counts[k]), piece);
    }
  }

  /** The columns added since the last call. */
  endStream(): Stream {
    this.panel.flush();
    const stream = { file: this.file, panels: this.panels };
    this.panels = [];
    return stream;
  }

  /** The first `count` of `nonzeroRows`. `spare` has one number for each of them, or with `byRow` for every row. */
  private addSparse(count: number, byRow: boolean): void {
    const { kernels } = this.workspace.arena;
    const { at, found, cursors, sizes } = this;
    found.fill(0);
    const ones = kernels.countPieces(at.nonzeroRows, count, at.partition, at.spare, byRow, at.found) !== 0;
    for (let part = 0; part < sizes.length; part++)
      sizes[part] = PIECE_HEADER_BYTES + alignUp(found[part] * (ones ? 4 : 12), 8);
    this.panel.reserve(sizes);
    for (let part = 0; part < sizes.length; part++) {
      const content = this.startPiece(part, ones ? ONES : SPARSE, found[part]);
      cursors[2 * part] = content + (ones ? 0 : 8 * found[part]);
      cursors[2 * part + 1] = content;
    }
    kernels.fillPieces(at.nonzeroRows, count, at.partition, at.position, ones ? 0 : at.spare, byRow, at.cursors);
    this.cells.sparse += count;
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

function writeLengths(ends: Int32Array, partition: Int32Array, lengths: Float64Array, totals: Int32Array): void {
  for (let row = 0; row < lengths.length; row++) {
    lengths[row] = ends[row + 1] - ends[row];
    totals[partition[row]] += ends[row + 1] - ends[row];
  }
}

/** Joins the keys of some rows. */
function copyKeys({ bytes, ends }: Keys, rows: Int32Array, into: Uint8Array): void {
  for (let k = 0, to = 0; k < rows.length; k++) {
    for (let at = ends[rows[k]], end = ends[rows[k] + 1]; at < end; at++) into[to++] = bytes[at];
  }
}
