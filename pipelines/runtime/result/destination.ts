import type { Manifest } from './manifest.js';

/** Where a result goes. Its files are first written to a private local folder. */
export interface Destination {
  readonly staging: string;
  /** Puts the staged files in the earlier result's place, all at once. */
  publish(manifest: Manifest): Promise<void>;
  /** Removes whatever is temporary, whether or not the result was published. */
  release(): void;
}
