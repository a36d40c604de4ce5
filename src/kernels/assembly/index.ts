// Every address is an offset into the shared arena. Dense vectors have a length that is a multiple of four.
export { addFreeProducts, multiplyBlocks, proximalStep } from './block-descent';
export { cholesky, choleskySolve } from './cholesky';
export { clogitCurvature, clogitEvaluate, clogitHessianTimes } from './clogit';
export { bindColumns, expandColumn, selectRows } from './columns';
export { countRowFlags, listRowFlags, voteForContainers } from './containers';
export { coxEvaluate, coxHessianTimes } from './cox';
export { cpoissonConstants, cpoissonEvaluate, cpoissonMeans } from './cpoisson';
export { crossProducts } from './cross-products';
export { sweepDense } from './descent';
export { describeColumn, findNonzeros, firstOddValue, narrowColumn } from './encode';
export { addFlagBlocks } from './flag-blocks';
export { binomialEvaluate, gaussianEvaluate, poissonEvaluate } from './glm';
export { compareKeys, findUnits, firstCollision, orderUnits, sortByHash } from './grouping';
export { crossInterleaved, favoursInterleaving, predictInterleaved } from './interleaved';
export {
  addToTable,
  countEntries,
  findInTable,
  packingShift,
  routeEntries,
  sortEntriesByColumn,
  sortEntriesByRow,
  sortRecords,
} from './join';
export { maskWeights, spreadOverRows } from './masks';
export { gatherTriangle, updateRankTwo } from './matrices';
export { centreWithinSets, columnMoments, indexSets } from './moments';
export { writeNumberKeys } from './number-keys';
export { addPredictions } from './predict';
export { dealRows, gatherValues, scatterValues } from './reorder';
export { describeFeatures } from './scan-describe';
export { openNullModel, useAdjusters } from './scan-null';
export { singleFeatureSums } from './scan-sums';
export { countOrders } from './separation';
export { decodeSnappy } from './snappy';
export { countPieces, fillPieces, listBits, markTargets, takeMarks } from './sparse-rows';
export { setThresholds } from './thresholds';
export { addScaled, combineColumns, copyBytes, dot, dotRows, fill, multiply } from './vectors';
