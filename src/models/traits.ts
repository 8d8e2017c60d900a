import type { InputError } from '../errors.js';

/** What the estimator may ask of any model. It never asks which kind it has. */
export interface ModelTraits {
  readonly sensors: number;
  /** Continuous parameters of one source, 0 to 3. */
  readonly dimensions: number;
  /** For each parameter, every sensor's coordinate along its axis, in wavelengths. */
  readonly coordinates: readonly Float64Array[];
  /** Phase patterns, in radians, that blind data cannot tell from a move of every source. Each sums to zero. */
  readonly ambiguities: readonly Float64Array[];
  /** Whether those patterns change no fit at all, and take any atom to any other. */
  readonly gaugeIsExact: boolean;
  /** Why sources cannot be sought, if they cannot. Known ones can still be fitted. */
  readonly unsearchable?: InputError;
  /** Whether sources have a range, within a region. Their wavefronts can then show the ambiguous patterns, faintly. */
  readonly spherical: boolean;
  /** Whether a periodic error in the gains looks like more atoms: a ghost of every source. */
  readonly hasGhosts: boolean;
  /**
   * The share of a snapshot within which a search does not trust the model. Otherwise gains that take on one source's
   * echoes, and fit that source perfectly, would beat the true ones.
   */
  readonly modelErrorShare: number;
}

/** For waves, which meet echoes and the sensors' own patterns. */
export const WAVE_ERROR_SHARE = 0.02;
