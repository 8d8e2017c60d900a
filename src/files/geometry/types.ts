import type { Point } from '../../models/spec.js';

export interface Geometry {
  readonly sensorIds: readonly string[];
  /** Metres. */
  readonly positions: readonly Point[];
}
