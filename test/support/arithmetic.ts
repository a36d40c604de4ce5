// The tests' own, so that an expected value owes nothing to the code under test.

export const sum = (values) => values.reduce((total, value) => total + value, 0);

export const dot = (a, b) => a.reduce((total, value, k) => total + value * b[k], 0);
