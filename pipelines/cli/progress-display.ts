import type { PathProgress, Progress } from '../../src/progress.js';
import { plural } from '../../src/system/plural.js';
import { brief } from '../../src/system/printable.js';

export interface ProgressDisplay {
  show(progress: Progress): void;
  /** Leaves a terminal's line empty. */
  clear(): void;
}

type Screen = Pick<NodeJS.WriteStream, 'isTTY' | 'columns' | 'write'>;

const BAR_WIDTH = 24;
const CLEAR_LINE = '\r\x1b[K';
/** What a stage counts, for when it has no total. */
const UNITS = new Map(['read', 'covariates', 'score', 'write'].map((stage) => [stage, 'row']));

const BARS = '▁▂▃▄▅▆▇█';
/** Of the curve, this many of the last steps are drawn. */
const CURVE_WIDTH = 12;

function describeCurve({ measure, higherIsBetter, values }: NonNullable<PathProgress['heldOut']>): string {
  const finite = values.filter(Number.isFinite);
  if (finite.length === 0) return '';
  const best = (higherIsBetter ? Math.max : Math.min)(...finite);
  const recent = finite.slice(-CURVE_WIDTH);
  const [low, span] = [Math.min(...recent), Math.max(...recent) - Math.min(...recent)];
  const bars = recent.map((value) => BARS[Math.round((7 * (value - low)) / (span || 1))]).join('');
  return `, ${measure} ${bars} best ${brief(best)} at ${values.indexOf(best)}`;
}

function describe({ stage, done, total, path }: Progress, withBar: boolean): string {
  if (!total) return UNITS.has(stage) ? `${stage} ${plural(Math.round(done), UNITS.get(stage) as string)}` : stage;
  const share = Math.min(1, done / total);
  if (path) {
    const curve = path.heldOut ? describeCurve(path.heldOut) : '';
    return `${stage} step ${path.step}, ${plural(path.features, 'feature')}${curve || ` ${Math.floor(100 * share)}%`}`;
  }
  const bar = withBar ? ` [${'#'.repeat(Math.floor(share * BAR_WIDTH)).padEnd(BAR_WIDTH, '.')}]` : '';
  return `${stage}${bar} ${Math.floor(100 * share)}%`;
}

/** A bar on a terminal. Elsewhere, lines that grow rarer as a job goes on. A quick job shows nothing. */
export function progressDisplay(screen: Screen, now: () => number = () => performance.now()): ProgressDisplay {
  const isTerminal = screen.isTTY && process.env.TERM !== 'dumb';
  const start = now();
  let due = start + (isTerminal ? 200 : 1000);
  let isDrawn = false;
  return {
    show(progress: Progress): void {
      const time = now();
      if (time < due) return;
      due = time + (isTerminal ? 100 : Math.min(60_000, Math.max(2000, (time - start) / 4)));
      const line = `${progress.step ? `${progress.step}: ` : ''}${describe(progress, isTerminal)} (${Math.round((time - start) / 1000)} s)`;
      screen.write(isTerminal ? CLEAR_LINE + line.slice(0, (screen.columns || 80) - 1) : `${line}\n`);
      isDrawn = isTerminal;
    },
    clear(): void {
      if (isDrawn) screen.write(CLEAR_LINE);
      isDrawn = false;
    },
  };
}
