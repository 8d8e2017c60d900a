import type { ComplexVector } from '../linalg/complex.js';
import type { Lattice } from './lattice.js';
import type { Interval, Point } from './spec.js';
import type { ModelTraits } from './traits.js';

/** Where sources are sought. */
export interface SearchGrid {
  /** Parameters of the candidates, close enough that a source is within a Newton step of one. Throws if too many. */
  points(): readonly Float64Array[];
  /** How many there are: roughly, for a large lattice. */
  readonly count: number;
  /** Present if they form a lattice of two or three dimensions, which can be scanned without listing it. */
  readonly lattice?: Lattice;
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
  /** With a centre, it also covers where plane waves seem to be, around that, while the ramp is unsettled. */
  grid(skyCentre?: Float64Array): SearchGrid;
  /** A unit direction, or a position in metres. Of mirror images it gives the one toward +z, else +y, else +x. */
  locate(parameters: Float64Array): Point;
  parametersOf(location: Point): Float64Array;
}
