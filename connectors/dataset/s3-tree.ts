import { callS3, unlessRefused } from '../bytes/s3-client.js';
import { listObjects } from '../bytes/s3-objects.js';
import type { Tree } from './list-files.js';
import { isHidden } from './partitions.js';

export function s3Tree(signal?: AbortSignal): Tree {
  return {
    async isFile(location: string): Promise<boolean> {
      if (location.endsWith('/') || location.split('/').length < 4) return false;
      // A policy that grants only what lies under a prefix refuses the prefix's own name.
      const head = callS3(location, signal, (s3, address, options) => s3.headObject(address, options));
      return (await head.catch(unlessRefused(403, 404))) !== undefined;
    },
    async filesBelow(folder: string, depth: number): Promise<string[] | undefined> {
      const objects = await listObjects(folder.endsWith('/') ? folder : `${folder}/`, signal);
      if (objects.length === 0) return undefined;
      const isData = (names: string[]): boolean =>
        names.length <= depth && names.at(-1) !== '' && !names.some(isHidden);
      // Some tools mark a folder with an empty object of its name.
      const folders = new Set(objects.map(({ path }) => path.slice(0, Math.max(0, path.lastIndexOf('/')))));
      return objects
        .filter(({ path, size }) => isData(path.split('/')) && (size > 0 || !folders.has(path)))
        .map(({ path }) => path);
    },
  };
}
