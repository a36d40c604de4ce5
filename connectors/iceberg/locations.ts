import { resolve } from 'node:path';
import { InputError } from '../../src/errors.js';
import { displayName, schemeOf } from '../bytes/location.js';
import type { FoundTable } from '../dataset/find-table.js';
import { absoluteRoot, outsideLocation, respelled } from '../lakehouse/storage.js';

/**
 * Iceberg's paths are absolute, and stay as they were when a table is copied or moved. Those under the table's
 * recorded place are looked for under its present one, and the old place is never read.
 */
export function locator(found: FoundTable, recorded: string, manifestList: string = ''): (path: string) => string {
  const root = absoluteRoot(found.root);
  const places = [respelled(recorded).replace(/\/*$/, '/')];
  const isMoved = places[0] !== `${root}/`;
  // Whoever moved it may have corrected the recorded place, and nothing else.
  const [, earlier, name] = /^(.*\/)metadata\/([^/]+)$/s.exec(respelled(manifestList)) ?? [];
  if (found.names.includes(name)) places.push(earlier);
  return (path) => {
    const location = respelled(path);
    const place = places.find((prefix) => location.startsWith(prefix));
    if (place !== undefined) {
      const rest = location.slice(place.length).replace(/^\/+/, '');
      return schemeOf(root) === 'file' ? resolve(root, rest) : `${root}/${rest}`;
    }
    if (!isMoved || location.startsWith('/')) return outsideLocation(path, root);
    throw new InputError(
      `The Iceberg table ${found.root} was moved from ${displayName(recorded)}, and needs ${displayName(path)}, which lay outside it. Read the table where it was.`,
    );
  };
}
