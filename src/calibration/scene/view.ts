// What a kind of evidence shows of the scene. All that follows from it is worked out in this folder.
import type { ComplexVector } from '../../linalg/complex.js';

/** What the sources in one patch of the sky, a quarter of a beam wide, say of the gains. */
export interface Cell {
  readonly parameters: Float64Array;
  /** Of length 1. */
  readonly atom: ComplexVector;
  /** The gains that this direction sees, over those that it is held against, less 1. */
  readonly error: ComplexVector;
  /** The variance that noise gives each of those, for a typical sensor. */
  readonly noise: number;
  /** What its error would be under each pattern of `bendsAt`, if the fit can tell. */
  readonly bends?: readonly ComplexVector[];
  /** Or else the share of a snapshot's freedom that the sources heard with it take. */
  readonly crowding?: number;
}

/** A noisy measurement of v, the variance of each direction's relative errors: `total` is v times `exposure`, on average. */
export interface RoughnessSample {
  readonly total: number;
  readonly variance: number;
  readonly exposure: number;
  /** From 0, for data with one direction, to 1. Earlier samples fade by as much. */
  readonly novelty: number;
}

/** One fit. Its parts are worked out only if they are asked for. */
export interface SceneView {
  /** Those that it was made with. */
  readonly gains: ComplexVector;
  /** Whether it explains little of the power. Many weak sources look near to such a fit. */
  readonly isFaint?: boolean;
  /** The variance that noise alone gives a typical log gain. */
  readonly noise: number;
  /** How much the fit magnifies an error in each log amplitude's variance, then in each phase's. */
  readonly inflation?: Float64Array;
  /** The mean squared coherence of its waves: about 1 over the number of directions. */
  concentration(): number;
  cells(most: number): Cell[];
  /**
   * From what the fit leaves; from echoes, which it would take for more sources; and, where it has no cells, from the
   * part of the misfit that near wavefronts would give.
   */
  roughness(isThorough: boolean): Partial<Record<'misfit' | 'echoes' | 'bending', RoughnessSample>>;
}

export function plusOne({ re, im }: ComplexVector): ComplexVector {
  return { re: re.map((value) => value + 1), im };
}

export function lessOne({ re, im }: ComplexVector): ComplexVector {
  return { re: re.map((value) => value - 1), im };
}
