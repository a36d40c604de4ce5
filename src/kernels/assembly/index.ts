// Every address is an offset into the shared arena. Dense vectors have a length that is a multiple of four.
export { cholesky, choleskySolve } from './cholesky';
export { clogitCurvature, clogitEvaluate, clogitHessianTimes } from './clogit';
export { bindColumns, expandColumn, selectRows } from './columns';
export { coxEvaluate, coxHessianTimes } from './cox';
export { crossProducts } from './cross-products';
export { sweepDense, sweepLowRank } from './descent';
export { describeColumn, findNonzeros, firstOddValue, narrowColumn } from './encode';
export { binomialEvaluate, gaussianEvaluate, poissonEvaluate } from './glm';
export { compareKeys, findUnits, firstCollision, orderUnits, sortByHash } from './grouping';
export { crossInterleaved, favoursInterleaving, predictInterleaved } from './interleaved';
export { gatherTriangle, updateRankTwo } from './matrices';
export { centreWithinSets, columnMoments } from './moments';
export { writeNumberKeys } from './number-keys';
export { addPredictions } from './predict';
export { dealRows, gatherValues, scatterValues } from './reorder';
export { setThresholds } from './thresholds';
export { addScaled, combineColumns, copyBytes, dot, dotRows, fill, multiply } from './vectors';
