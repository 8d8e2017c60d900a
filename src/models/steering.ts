import type { ComplexVector } from '../linalg/complex.js';
import type { Interval, Point } from './spec.js';
import type { ModelTraits } from './traits.js';

/** Where sources are sought. */
export interface SearchGrid {
  /** Parameters of the candidates, close enough that a source is within a Newton step of one. */
  readonly points: readonly Float64Array[];
  /** The range of each parameter that refinement may use. */
  readonly bounds: readonly Interval[];
}

/** Atoms that vary smoothly with a source's parameters: direction cosines, or a position in wavelengths. */
export interface SteeringModel extends ModelTraits {
  readonly type: 'far-field' | 'near-field';
  /** Its atoms are not a fixed set. */
  readonly matrix?: undefined;
  /** Near field: each sensor's squared distance from the space that those axes span. */
  readonly squaredOffsets: Float64Array;
  atom(parameters: Float64Array): ComplexVector;
  /** The atom's phases, not wrapped. */
  phases(parameters: Float64Array): Float64Array;
  /** The atom's derivative by each parameter. */
  slopes(parameters: Float64Array): ComplexVector[];
  /** `wide` also covers where sources seem to be while the ramp is unsettled. */
  grid(wide: boolean): SearchGrid;
  /** A unit direction, or a position in metres. Of mirror images it gives the one toward +z, else +y, else +x. */
  locate(parameters: Float64Array): Point;
  parametersOf(location: Point): Float64Array;
}

/** Rms phase change, in radians, between neighbouring grid points: a source midway loses 15% of its power. */
export const GRID_PHASE_STEP = 0.8;
