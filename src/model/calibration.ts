/** The normal distribution of the bias, fitted to the estimates of negative controls (Schuemie and others, 2014). */
export interface Calibration {
  /** μ: the mean bias, on the scale of the coefficients. */
  mean: number;
  /** τ: its standard deviation. */
  sd: number;
  /** The controls that have a finite estimate and standard error, which are the ones used. */
  controls: number;
  /** How many of those have Wald's p below 0.05 before calibration, and after. */
  significant: number;
  significantAfter: number;
}

/** What calibration needs of an estimate. */
export interface Measured {
  feature: string;
  coefficient: number;
  se: number;
  /** A covariate's name. */
  label?: string;
}

export const isMeasured = ({ coefficient, se }: Pick<Measured, 'coefficient' | 'se'>): boolean =>
  Number.isFinite(coefficient) && Number.isFinite(se) && se > 0;
