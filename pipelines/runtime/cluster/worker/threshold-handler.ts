import { rmSync } from 'node:fs';
import { join } from 'node:path';
import * as z from 'zod/mini';
import type { Address } from '../../../../src/kernels/kernels.js';
import type { Thresholds } from '../../../../src/model/fitted.js';
import { summariseGathered, THRESHOLDS_FILE } from '../../../../src/prediction/thresholds.js';
import { withBuffer } from '../mirror.js';
import type { ThresholdFile } from '../remote-rows.js';
import { count } from '../request-schemas.js';
import { forEachConcurrently } from '../shared-folder.js';
import { workingFile } from './schemas.js';
import { spanOf, type TaskContext, type TaskHandler } from './task-handler.js';

/** Copies one shard's thresholds at the points `first` … `end` − 1 to their places among those of all the sets. */
function gatherShard(
  { pool, shared }: TaskContext,
  { name, firstSet, sets }: ThresholdFile,
  [first, end]: [number, number],
  totalSets: number,
  target: Address | string,
): Promise<void> {
  const { arena, files } = pool.workspace;
  const length = 8 * sets;
  return shared.read(name, (file) =>
    withBuffer(async (buffer) => {
      for (let at = first * length; at < end * length; ) {
        let rest = buffer.subarray(0, Math.min(buffer.length, end * length - at));
        await file.read(rest, at);
        while (rest.length > 0) {
          const piece = rest.subarray(0, length - (at % length));
          const position = 8 * ((Math.floor(at / length) - first) * totalSets + firstSet) + (at % length);
          if (typeof target === 'string') files.write(target, piece, position);
          else arena.bytes.set(piece, target + position);
          rest = rest.subarray(piece.length);
          at += piece.length;
        }
      }
    }),
  );
}

/** Summarises the thresholds of all sets. Each input is the number of one point (one vector of coefficients). */
export const thresholdHandler: TaskHandler<ThresholdFile[], number> = {
  job: () => z.array(z.strictObject({ name: workingFile, firstSet: count, sets: count })),
  input: count,
  async run(context, shards, points): Promise<Thresholds[]> {
    const totalSets = shards.reduce((sum, { sets }) => sum + sets, 0);
    const summaries = await summariseGathered(context.pool, points.length, totalSets, (target) =>
      forEachConcurrently(shards, (shard) => gatherShard(context, shard, spanOf(points), totalSets, target)),
    );
    // Left there, it would go to the shared folder.
    rmSync(join(context.local, THRESHOLDS_FILE), { force: true });
    return summaries;
  },
};
