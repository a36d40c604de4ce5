import { type FileHandle, open } from 'node:fs/promises';

/** Room for a full batch of a dozen columns. Whatever does not fit is for the caller to write. */
const BUFFER_BYTES = 12 << 20;

/** Gathers what is appended to a file, and writes it on one of Node's own threads while the next is gathered. */
export class WriteBehind {
  private buffers = [new Uint8Array(BUFFER_BYTES), new Uint8Array(BUFFER_BYTES)];
  private position = 0;
  private used = 0;
  private handle: FileHandle | undefined;
  private writing: Promise<() => void> | undefined;

  /** `writeNow` finishes a write that fell short or failed, and so is the one to report a fault. */
  constructor(
    private readonly path: string,
    private readonly writeNow: (bytes: Uint8Array, position: number) => void,
  ) {}

  /** Returns whether it took the bytes. */
  take(bytes: Uint8Array, position: number): boolean {
    if (this.used === 0) this.position = position;
    if (position !== this.position + this.used || this.used + bytes.length > BUFFER_BYTES) return false;
    this.buffers[0].set(bytes, this.used);
    this.used += bytes.length;
    return true;
  }

  /** Waits for the last write, and starts the next. */
  async send(): Promise<void> {
    (await this.writing)?.();
    this.writing = undefined;
    if (this.used === 0) return;
    const [bytes, position] = [this.buffers[0].subarray(0, this.used), this.position];
    this.buffers.reverse();
    this.used = 0;
    this.handle ??= await open(this.path, 'r+');
    this.writing = this.handle
      .write(bytes, 0, bytes.length, position)
      .then(
        ({ bytesWritten }) => bytesWritten,
        () => 0,
      )
      .then((done) => () => this.writeNow(bytes.subarray(done), position + done));
  }

  /** Afterwards all is in the file. */
  async finish(): Promise<void> {
    await this.send();
    await this.send();
  }

  /** It waits for a write that is under way. */
  async close(): Promise<void> {
    await this.handle?.close();
  }
}
