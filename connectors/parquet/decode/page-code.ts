import { hasCodec, loadCodec } from '../codecs/decompress.js';
import { CODEC, ENCODING } from '../format.js';
import type { PageHeader } from './page-header.js';

// Few files need these modules, so each is loaded before the first page that does. Decoding a page then never waits.

export const loaded: { zlib?: Partial<typeof import('node:zlib')>; delta?: typeof import('./delta.js') } = {};

const lacksZlib = ({ checksum }: PageHeader): boolean => checksum !== undefined && !loaded.zlib;

const lacksDelta = ({ encoding }: PageHeader): boolean =>
  (encoding === ENCODING.delta || encoding === ENCODING.deltaLength || encoding === ENCODING.deltaBytes) &&
  !loaded.delta;

const lacksCodec = ({ isCompressed }: PageHeader, codec: number): boolean =>
  isCompressed && codec !== CODEC.none && !hasCodec(codec);

export function hasCodeFor(header: PageHeader, codec: number): boolean {
  return !(lacksZlib(header) || lacksDelta(header) || lacksCodec(header, codec));
}

export async function loadCodeFor(header: PageHeader, codec: number): Promise<void> {
  if (lacksZlib(header)) loaded.zlib = await import('node:zlib');
  if (lacksDelta(header)) loaded.delta = await import('./delta.js');
  if (lacksCodec(header, codec)) await loadCodec(codec);
}
