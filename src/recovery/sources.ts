import type { ComplexVector } from '../linalg/complex.js';
import type { SolverResult } from '../linalg/solver.js';
import type { Point } from '../models/spec.js';

export interface LocatedSource {
  /**
   * Near field: the source's position in metres. Far field: the unit vector toward it; or a longer one, of its
   * apparent direction cosines, if gains that are not anchored have shifted it past the horizon.
   */
  readonly location: Point;
  /** The mean power that this source gives a sensor, in the readings' units squared. */
  readonly power: number;
  /** That power over the noise and misfit that its place was found in. */
  readonly snr?: number;
}

/** One snapshot's sources: a coefficient for each column of a matrix, or a list with the strongest first. */
export type Sources =
  | { readonly type: 'coefficients'; readonly coefficients: ComplexVector }
  | { readonly type: 'directions' | 'positions'; readonly sources: readonly LocatedSource[] };

export interface SourceRecoverer {
  /**
   * Takes one corrected snapshot. Readings that are not finite are left out, so mark a dead sensor with NaN.
   * Given the gains that were divided out, it trusts weak sensors less, since the division amplified their noise.
   * The budget applies to each call. With fewer than two usable readings there are no sources.
   */
  recover(snapshot: ComplexVector, gains?: ComplexVector): SolverResult<Sources>;
}
