import { setFlagsFromString } from 'node:v8';

// V8 lets its heap grow to four times what is live before it collects. The setting that changes this holds for the
// whole process, so only the command uses it: a library leaves its host's heap alone.

const TIGHT_PERCENT = 15;
/** V8's own rule. */
const USUAL_PERCENT = 0;

let isAllowed = false;
let holders = 0;

const setGrowth = (percent: number): void => setFlagsFromString(`--heap-growing-percent=${percent}`);

export function allowTightHeap(): void {
  isAllowed = true;
}

export const mayTightenHeap = (): boolean => isAllowed;

/** Where that is allowed, keeps the heap close to what is live until the returned function is called. */
export function tightenHeap(): () => void {
  if (!isAllowed) return () => {};
  if (holders++ === 0) setGrowth(TIGHT_PERCENT);
  let isHeld = true;
  return () => {
    if (isHeld && --holders === 0) setGrowth(USUAL_PERCENT);
    isHeld = false;
  };
}
