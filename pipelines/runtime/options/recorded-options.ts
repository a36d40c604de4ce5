import { withoutUrlSecrets } from '../../../connectors/sql/query-text.js';
import { clusterOptions } from './cluster-options.js';
import { controlOptions } from './options.js';

/** These say where and how a job ran, not what it found, and a location may hold a secret. */
const UNRECORDED = new Set([
  'out',
  'covariates',
  'covariateNames',
  'events',
  'cacheDir',
  'readingVersion',
  'modelCoding',
  'neverImputed',
  'addedFeatures',
  ...Object.keys({ ...clusterOptions, ...controlOptions }),
]);

const PAIRS = new Set(['penaltyFactor', 'lower', 'upper', 'caliper', 'reference', 'group']);

/** The options for model.json: plain JSON that the library would take again. */
export function recordedOptions(settings: object): Record<string, unknown> {
  const entries = Object.entries(settings).filter(([name, value]) => value !== undefined && !UNRECORDED.has(name));
  return Object.fromEntries(
    entries.map(([name, value]) => {
      if (name === 'sql') return [name, withoutUrlSecrets(value)];
      return [name, PAIRS.has(name) ? Object.fromEntries(value) : value];
    }),
  );
}
