import { THRESHOLDS } from '../../../checks/thresholds.js';
import type { Layout } from '../layout.js';
import { PointSky } from '../sky/points.js';
import type { Assessed } from './assess.js';
import { misfitShare } from './assess.js';
import { errorsOf } from './errors.js';
import type { Fit } from './fit.js';
import { polish } from './information.js';
import type { Bending } from './wavefronts.js';
import { reweighted } from './weights.js';

/** Past this many, point sources are only a way to draw any sky. */
const FEW_SOURCES = 6;

export interface Solution extends Assessed {
  /** Equal baselines say less of wavefronts, so a few point sources are followed beside them where they fit too. */
  readonly points?: PointSky;
  /** Of those; `errors` has that of the sky that was taken. */
  readonly bending?: Bending;
}

/** `others` are the other fits of the same data, best first. */
export function withWavefronts(layout: Layout, assessed: Assessed, others: readonly Fit[]): Solution {
  const { sky } = assessed.fit;
  if (sky instanceof PointSky) return { ...assessed, points: sky, bending: assessed.errors.bending };
  const rough = others.find((fit) => fit.sky instanceof PointSky && fit.sky.sources.length <= FEW_SOURCES);
  const fit = rough && reweighted(polish(rough, layout.hiddenBy(rough.sky)), layout.bins);
  if (!(fit?.sky instanceof PointSky) || misfitShare(fit) > THRESHOLDS.covarianceMisfit / 4) return assessed;
  return { ...assessed, points: fit.sky, bending: errorsOf(layout, fit)?.bending };
}
