/** The bytes of one file or object. */
export interface ByteSource {
  /** The location without its secrets, for messages. */
  readonly name: string;
  /** False for a pipe, which has no size and can only be streamed, once. */
  readonly seekable: boolean;
  /** True where each read is a request, so that few large reads beat many small ones. */
  readonly remote: boolean;
  readonly size: number;
  /** Changes whenever the bytes may have changed. */
  readonly version: string;
  /** Fills the whole of `into`. */
  read(into: Uint8Array, position: number): Promise<void>;
  /** Every byte in order. The chunks are the caller's to keep. */
  stream(): AsyncIterable<Uint8Array>;
  close(): Promise<void>;
}

export interface ByteOptions {
  signal?: AbortSignal;
  /** The version seen earlier. Any other is an error. */
  version?: string;
  /** The caller means to `stream`, so that opening a URL may begin the download. */
  sequential?: boolean;
}

/** Nothing shows at the destination until `finish`; `abort` leaves what was there before. */
export interface ByteOutput {
  /** The caller may reuse `bytes` once the promise resolves. */
  write(bytes: Uint8Array): Promise<void>;
  finish(): Promise<void>;
  abort(): Promise<void>;
}
