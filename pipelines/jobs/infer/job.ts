import { parseByteSize } from '../../../src/system/byte-size.js';
import { planMemory } from '../../../src/workspace/memory-plan.js';
import { dataOptions } from '../../runtime/options/fit-options.js';
import { fieldsIn } from '../../runtime/options/options.js';
import { commitInference } from '../../runtime/result/stored-inference.js';
import { storeJob } from '../common/job.js';
import { checkInferOptions } from './check-options.js';
import { refuseTooMany } from './find-estimates.js';
import { inferLoaded } from './infer-loaded.js';
import { inferOptions } from './options.js';
import { inferOutcome } from './summary.js';

export const job = storeJob({
  options: inferOptions,
  gives: 'folder',
  check: checkInferOptions,
  withoutModel({ model, lambda, ...own }, fitted) {
    return { ...fieldsIn(dataOptions, fitted), ...own, ...(String(own.keepPenalty) === 'true' && { lambda: 1 }) };
  },
  checkLayout({ inputs }, { memory, model, keepPenalty }) {
    const { solver } = planMemory(parseByteSize(memory, '--memory'));
    if (!model && !keepPenalty) refuseTooMany(inputs.length, solver.end - solver.start);
  },
  compute: inferLoaded,
  save: commitInference,
  summarize: inferOutcome,
});
