import { THRESHOLDS } from '../../../checks/thresholds.js';
import type { Layout } from '../layout.js';
import { PointSky } from '../sky/points.js';
import { type Assessed, misfitShare } from './assess.js';
import type { Fit } from './fit.js';
import type { PointFit } from './grow.js';
import { polish } from './information.js';
import { reweighted } from './weights.js';

/** Past this many, point sources are only a way to draw any sky. */
export const FEW_SOURCES = 6;

export interface Solution extends Assessed {
  /** Equal baselines tell no directions apart, so a few point sources are followed beside them where they fit too. */
  readonly points?: PointFit;
}

/** `others` are the other fits of the same data, best first. */
export function withPoints(layout: Layout, assessed: Assessed, others: readonly Fit[]): Solution {
  const isPoints = (fit: Fit): fit is PointFit => fit.sky instanceof PointSky;
  if (isPoints(assessed.fit)) return { ...assessed, points: assessed.fit };
  const few = others.filter(isPoints).find(({ sky }) => sky.sources.length <= FEW_SOURCES);
  const points = few && reweighted(polish(few, layout.hiddenBy(few.sky)), layout.bins);
  return points && misfitShare(points) < THRESHOLDS.covarianceMisfit / 4 ? { ...assessed, points } : assessed;
}
