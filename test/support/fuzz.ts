import { fork } from 'node:child_process';
import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { seeded } from './random.js';

const MOST_MILLISECONDS = 20_000;
const MOST_BYTES = 700e6;

/** For a long run: FUZZ_SECONDS=60 FUZZ_SEED=7 npx vitest run fuzz --testTimeout 0 */
const { FUZZ_SECONDS, FUZZ_SEED } = process.env;

/** The edges of integers of 8, 32 and 64 bits, and of varints. */
const EDGES = '00 7f 80 ff ffffff7f 00000080 ffffffff 00000000 ffffffff07 feffffff0f ffffffffffffff7f 00000040 ffff7f'
  .split(' ')
  .map((hex) => Buffer.from(hex, 'hex'));

/** `below(n)` draws a whole number under n, and `pick` an item. */
function drawing(seed) {
  const { uniform } = seeded(seed);
  const below = (count) => Math.floor(uniform() * count);
  return { below, pick: (items) => items[below(items.length)] };
}

/** One to three edits between `from` and `to`. Most keep the length, so that a binary file's offsets still hold. */
export function mutate(sample, { below, pick }, { tokens = [], from = 0, to = sample.length, inPlace = 0.85 } = {}) {
  let bytes = Buffer.from(sample);
  for (let edits = 1 + below(3); edits > 0; edits--) {
    const [at, other] = [from + below(to - from), below(bytes.length)];
    const piece = pick([
      () => Buffer.of(below(256)),
      () => Buffer.of(bytes[at] ^ (1 << below(8))),
      () => Buffer.of(bytes[at] + pick([-2, -1, 1, 2])),
      () => Buffer.from(bytes.subarray(other, other + 1 + below(16))),
      () => pick(EDGES),
      () => Buffer.from(pick(tokens.length > 0 ? tokens : EDGES)),
    ])();
    const removed = below(100) < 100 * inPlace ? piece.length : pick([0, 0, 1, 7, Infinity]);
    bytes = Buffer.concat([bytes.subarray(0, at), piece, bytes.subarray(at + removed)]);
  }
  return bytes;
}

/**
 * Reads `runs` inputs with the built library in another process, and counts those `read` and `refused`. It fails on
 * any other error, a hang or too much memory, and then keeps the file. `make(draw)` gives `{ name, bytes, options }`.
 */
export async function fuzz(make, { runs, seed = 1 }) {
  const folder = mkdtempSync(join(tmpdir(), 'fuzz-clogitnet-'));
  const child = fork(new URL('fuzz-reader.mjs', import.meta.url), { execArgv: ['--max-old-space-size=500'] });
  const draw = drawing(Number(FUZZ_SEED ?? seed));
  const deadline = Date.now() + 1000 * Number(FUZZ_SECONDS ?? 0);
  const counts = { read: 0, refused: 0 };
  let answer = null;
  child.on('message', (message) => answer(message));
  child.on('exit', (status, signal) => answer?.({ outcome: `The reader ended with ${signal ?? status}.` }));
  try {
    for (let run = 0; run < runs || Date.now() < deadline; run++) {
      const { name, bytes, options = {} } = make(draw);
      const path = join(folder, name);
      writeFileSync(path, bytes);
      const timer = setTimeout(() => answer({ outcome: 'The reader hangs.' }), MOST_MILLISECONDS);
      const { outcome, peakBytes } = await new Promise((resolve) => {
        answer = resolve;
        child.send({ path, options });
      }).finally(() => clearTimeout(timer));
      const fault = peakBytes > MOST_BYTES ? `The reader took ${peakBytes} bytes.` : outcome;
      if (!(fault in counts)) throw new Error(`Run ${run}, ${path} with ${JSON.stringify(options)}: ${fault}`);
      counts[outcome]++;
    }
  } finally {
    child.kill('SIGKILL');
  }
  rmSync(folder, { recursive: true });
  if (FUZZ_SECONDS) console.log(counts);
  return counts;
}
