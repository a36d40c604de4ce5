import { InputError } from '../errors.js';

export const MB = 1_000_000;

const UNITS: Record<string, number> = { '': 1, k: 1e3, m: 1e6, g: 1e9, t: 1e12 };
const BINARY_UNITS: Record<string, number> = { k: 2 ** 10, m: 2 ** 20, g: 2 ** 30, t: 2 ** 40 };

/** Bytes from a number or from text such as `384MB` (10⁶ bytes each) or `2GiB` (2³⁰ each). */
export function parseByteSize(size: string | number, option: string): number {
  const match = /^\s*(\d+(?:\.\d+)?)\s*(?:([kmgt])(i)?)?b?\s*$/i.exec(String(size));
  if (!match) throw new InputError(`${option} must be a size such as 512MB or 2GB, not "${size}".`);
  return Math.floor(Number(match[1]) * (match[3] ? BINARY_UNITS : UNITS)[(match[2] ?? '').toLowerCase()]);
}
