const MAX_VALUES = 65_535;
const MAX_BYTES = 2 ** 21;
const SLOT_BITS = 17;

/**
 * Numbers the byte strings that it is shown, so that a reader can make each one's text once. Once it is full, new ones
 * get −1 until it is cleared.
 */
export class ByteDictionary {
  size = 0;
  isFull = false;
  /** A value's number plus 1, or 0. */
  private readonly slots = new Uint16Array(2 ** SLOT_BITS);
  private readonly slotOf = new Int32Array(MAX_VALUES);
  private readonly starts = new Int32Array(MAX_VALUES + 1);
  private readonly held = new DataView(new ArrayBuffer(MAX_BYTES + 4));

  clear(): void {
    for (let number = 0; number < this.size; number++) this.slots[this.slotOf[number]] = 0;
    this.size = 0;
    this.isFull = false;
  }

  /** A new value's number is the size before. */
  numberOf(source: DataView, start: number, end: number): number {
    const { slots, starts, held } = this;
    const length = end - start;
    const whole = length & ~3;
    const tailMask = (1 << (8 * (length & 3))) - 1;
    let tail = 0;
    for (let k = length - 1; k >= whole; k--) tail = (tail << 8) | source.getUint8(start + k);
    let hash = Math.imul(tail ^ (length << 24), 0x9e3779b1);
    for (let k = 0; k < whole; k += 4)
      hash = Math.imul(hash ^ (hash >>> 15) ^ source.getInt32(start + k, true), 0x85ebca6b);
    let slot = Math.imul(hash ^ (hash >>> 16), 0x9e3779b1) >>> (32 - SLOT_BITS);
    for (let known = slots[slot] - 1; known >= 0; known = slots[slot] - 1) {
      const at = starts[known];
      if (starts[known + 1] - at === length && (held.getInt32(at + whole, true) & tailMask) === tail) {
        let k = 0;
        while (k < whole && held.getInt32(at + k, true) === source.getInt32(start + k, true)) k += 4;
        if (k === whole) return known;
      }
      slot = (slot + 1) & (slots.length - 1);
    }
    const at = starts[this.size];
    this.isFull ||= this.size === MAX_VALUES || at + length > MAX_BYTES;
    if (this.isFull) return -1;
    for (let k = 0; k < length; k++) held.setUint8(at + k, source.getUint8(start + k));
    this.slotOf[this.size] = slot;
    starts[++this.size] = at + length;
    slots[slot] = this.size;
    return this.size - 1;
  }
}
