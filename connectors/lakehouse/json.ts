import type * as z from 'zod/mini';
import { damaged } from './storage.js';

const STRING_OR_NUMBER = /"[^"\\]*(?:\\.[^"\\]*)*"|-?\d[\d.eE+-]*/g;
const LONG_INTEGER = /^-?\d{16,}$/;

export function parseJson(text: string, location: string): unknown {
  try {
    return JSON.parse(text);
  } catch {
    throw damaged(location, 'it is cut off or is not JSON');
  }
}

/** Puts quotes around the integers that a double might round. */
export function quoteLongIntegers(json: string): string {
  if (!/\d{16}/.test(json)) return json;
  return json.replace(STRING_OR_NUMBER, (token) => (LONG_INTEGER.test(token) ? `"${token}"` : token));
}

export function checked<Shape extends z.ZodMiniType>(shape: Shape, value: unknown, location: string): z.output<Shape> {
  const result = shape.safeParse(value);
  if (result.success) return result.data;
  throw damaged(location, `"${result.error.issues[0].path.join('.')}" is missing or invalid`);
}
