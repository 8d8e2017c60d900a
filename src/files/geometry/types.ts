import type { Point } from '../../models/spec.js';

export interface Geometry {
  readonly sensorIds: readonly string[];
  /** Metres. */
  readonly positions: readonly Point[];
  /** The file, or its format, says which unit they are in. */
  readonly unitStated?: boolean;
}
