// What the kernels of a scan take and give. Shared by the TypeScript and the kernels.

// How the outcome is distributed, given η. Each is an exponential family with η as its natural parameter.
/** Which of a set's rows are its cases. */
export const SET_CASES = 0;
/** How a set's total count is spread over its rows. */
export const SET_COUNTS = 1;
export const BERNOULLI = 2;
export const POISSON = 3;
export const NORMAL = 4;

// A record of sums, for one column x with a coefficient β added to the null model.
/** The change in half the deviance. */
export const LOSS = 0;
/** x·r, where r is the residual. */
export const SCORE = 1;
/** xᵀHx, where H is the Hessian in η. */
export const INFORMATION = 2;
/** From here, two for each adjuster z: its score z·r, and zᵀHx. */
export const BY_ADJUSTER = 3;

// A record that describes one column.
/** At least as much as x·y could be larger than it is, with the sets' totals fixed. 0 only if it cannot be. */
export const ROOM_ABOVE = 0;
export const ROOM_BELOW = 1;
/** The number of values other than 0 that lie strictly inside the column's range. */
export const INNER_VALUES = 2;
export const NONZEROS = 3;
/** Σ|x| */
export const TOTAL_SIZE = 4;
/** Over the rows where x is not 0: the weighted outcomes, and the weight of the rows that are no cases. */
export const EXPOSED_CASES = 5;
export const EXPOSED_CONTROLS = 6;
export const DESCRIPTION = 7;
