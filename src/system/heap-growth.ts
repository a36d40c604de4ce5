import { setFlagsFromString } from 'node:v8';

/** V8 lets its heap grow to four times what is live before it collects. This keeps it to `percent` more; 0 is V8's own rule. */
export const limitHeapGrowth = (percent: number): void => setFlagsFromString(`--heap-growing-percent=${percent}`);
