import { callS3, unlessRefused } from '../bytes/s3-client.js';
import { listObjects } from '../bytes/s3-objects.js';
import type { Tree } from './list-files.js';
import { isHidden } from './partitions.js';

// Some tools mark a folder with an empty object of its name, and Hadoop with one that ends like this.
const HADOOP_MARKER = '_$folder$';

async function hasObjectsBelow(location: string, signal?: AbortSignal): Promise<boolean> {
  const page = await callS3(`${location}/`, signal, (s3, { Bucket, Key: Prefix }, options) =>
    s3.listObjectsV2({ Bucket, Prefix, MaxKeys: 1 }, options),
  ).catch(unlessRefused(403));
  return Boolean(page?.Contents?.length || page?.IsTruncated);
}

function foldersOf(paths: readonly string[]): Set<string> {
  const folders = new Set<string>();
  for (const path of paths) {
    for (let end = path.indexOf('/'); end >= 0; end = path.indexOf('/', end + 1)) folders.add(path.slice(0, end));
  }
  return folders;
}

export function s3Tree(signal?: AbortSignal): Tree {
  return {
    async isFile(location: string): Promise<boolean> {
      if (location.endsWith('/') || location.split('/').length < 4) return false;
      // A policy that grants only what lies under a prefix refuses the prefix's own name.
      const head = callS3(location, signal, (s3, address, options) => s3.headObject(address, options));
      const object = await head.catch(unlessRefused(403, 404));
      return object !== undefined && (object.ContentLength !== 0 || !(await hasObjectsBelow(location, signal)));
    },
    async filesBelow(folder: string, depth: number): Promise<string[] | undefined> {
      const objects = await listObjects(folder.endsWith('/') ? folder : `${folder}/`, signal);
      if (objects.length === 0) return undefined;
      const isData = (names: string[]): boolean =>
        names.length <= depth && names.at(-1) !== '' && !names.some(isHidden);
      const folders = foldersOf(objects.map(({ path }) => path));
      const isMarker = (path: string): boolean => folders.has(path) || path.endsWith(HADOOP_MARKER);
      return objects
        .filter(({ path, size }) => isData(path.split('/')) && (size > 0 || !isMarker(path)))
        .map(({ path }) => path);
    },
  };
}
