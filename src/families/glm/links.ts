import type { Link } from './glm.js';
import { normalCdf, normalQuantile, sigmoid } from './special-functions.js';

export type LinkName = 'identity' | 'log' | 'inverse' | 'sqrt' | '1/mu^2' | 'logit' | 'probit' | 'cloglog' | 'cauchit';

export const LINKS: Record<LinkName, Link> = {
  identity: { link: (mu: number): number => mu, inverseLink: (eta: number): number => eta },
  log: { link: Math.log, inverseLink: Math.exp },
  inverse: { link: (mu: number): number => 1 / mu, inverseLink: (eta: number): number => 1 / eta },
  sqrt: { link: Math.sqrt, inverseLink: (eta: number): number => eta * eta },
  '1/mu^2': { link: (mu: number): number => 1 / (mu * mu), inverseLink: (eta: number): number => 1 / Math.sqrt(eta) },
  logit: { link: (mu: number): number => Math.log(mu / (1 - mu)), inverseLink: sigmoid },
  probit: { link: normalQuantile, inverseLink: normalCdf },
  cloglog: {
    link: (mu: number): number => Math.log(-Math.log1p(-mu)),
    inverseLink: (eta: number): number => -Math.expm1(-Math.exp(eta)),
  },
  cauchit: {
    link: (mu: number): number => (mu < 0.5 ? -1 / Math.tan(Math.PI * mu) : 1 / Math.tan(Math.PI * (1 - mu))),
    inverseLink: (eta: number): number => Math.atan2(1, -eta) / Math.PI,
  },
};

/** The k of the links μ = ηᵏ, with 0 for μ = exp η. */
export const LINK_EXPONENTS = { identity: 1, log: 0, inverse: -1, sqrt: 2, '1/mu^2': -0.5 } as const;

export type PowerLinkName = keyof typeof LINK_EXPONENTS;
