import { InputError } from '../../../src/errors.js';
import { locations, number, programValue, text } from './option-kinds.js';
import {
  type Checked,
  controlOptions,
  type Given,
  libraryOnly,
  optional,
  required,
  resourceOptions,
  scratchDirOption,
} from './options.js';

export const DEFAULT_WAIT_SECONDS = 15;

/** What a job takes to hand its work to workers. */
export const clusterOptions = {
  redis: optional(text('URL'), 'hand the work to the "clogitnet worker" processes at this Redis'),
  shared: optional(
    text('DIR'),
    'with --redis: a folder or s3:// prefix that the workers reach too (default: --cache-dir, or the current folder)',
  ),
  wait: optional(
    { ...number({ min: 1, max: 86_400 }), placeholder: 'SECONDS' },
    `with --redis: how long to wait for a worker, or for Redis to come back (default: ${DEFAULT_WAIT_SECONDS})`,
  ),
};

export type ClusterSettings = Checked<typeof clusterOptions & typeof controlOptions> & { cacheDir?: string };

export function usesCluster({ redis, shared, wait }: ClusterSettings): boolean {
  if (redis === undefined && (shared !== undefined || wait !== undefined))
    throw new InputError(`${shared === undefined ? '--wait' : '--shared'} needs --redis.`);
  return redis !== undefined;
}

export const workerOptions = {
  redis: required(text('URL'), 'the Redis that drivers use, as redis://user:password@host:port or rediss://'),
  root: optional(
    { ...locations, placeholder: 'DIR...' },
    'the folders, s3:// prefixes and URLs that tasks may reach (default: the current folder)',
  ),
  family: optional(locations, 'the family modules that tasks may use (default: none)'),
  ...resourceOptions,
  cacheDir: scratchDirOption,
  ...controlOptions,
  onLog: libraryOnly(
    programValue<(line: string) => void>((value) => typeof value === 'function', 'a function'),
    "called with each line of the worker's log",
  ),
};

export type WorkerOptions = Given<typeof workerOptions>;
