import type { EvidenceKind } from '../types.js';
import { openCovarianceRoute } from './covariance/route.js';
import type { Route, RouteSetting } from './route.js';
import { PairRoute } from './sparse/pair.js';
import { SparseRoute } from './sparse/route.js';
import { openSpectrumRoute } from './spectrum/route.js';

export interface Kind {
  readonly name: EvidenceKind;
  /** While its prospects are poor it gets so many batches, and then a rest that grows by this factor, up to `most` batches. */
  readonly effort: { readonly trial: number; readonly growth: number; readonly most: number };
  /** Undefined if it cannot serve the model. */
  open(setting: RouteSetting): Route | undefined;
}

function openSnapshotRoute(setting: RouteSetting): Route {
  const { model } = setting;
  return model.sensors === 2 && !model.matrix ? new PairRoute(model, setting) : new SparseRoute(setting);
}

/** Cheapest first. What one finds that spoils any gains is not put to those after it. */
export const KINDS: readonly Kind[] = [
  { name: 'spectrum', effort: { trial: 1, growth: 1, most: 1 }, open: openSpectrumRoute },
  { name: 'sparse', effort: { trial: 1, growth: 2, most: 64 }, open: openSnapshotRoute },
  { name: 'covariance', effort: { trial: 16, growth: 8, most: 4096 }, open: openCovarianceRoute },
];

/** Memories from before there were several kinds do not name theirs. */
export const FIRST_KIND: EvidenceKind = 'sparse';
