import type { ComplexVector } from '../../linalg/complex.js';

/**
 * Corrects a stream block by block. In all it gives as many samples as it takes, with no shift. A block that it gives
 * may be overwritten by the next call.
 */
export interface SampleCorrector {
  push(samples: Float32Array): Iterable<Float32Array>;
  flush(): Iterable<Float32Array>;
}

export interface StreamFormat {
  readonly sampleRate: number;
  readonly complex: boolean;
  readonly centreHz?: number;
}

export interface AudioCorrection {
  /** For each channel, re and im of its filter at each bin up to Nyquist. */
  readonly spectra: readonly Float64Array[];
}

export interface RadioCorrection {
  readonly gains: ComplexVector;
  /** The whole samples by which each channel is late. */
  readonly lags: readonly number[];
}

/** What a stream is divided by. Plain data, so that it can be made on another thread. */
export type Correction = AudioCorrection | RadioCorrection;

/** A corrector whose gains can change as it runs. Samples that are not finite come out as they went in. */
export interface LiveCorrector<Kind = Correction> extends SampleCorrector {
  /** Fades to these gains, or with none to the samples as they came. */
  use(correction: Kind | undefined): void;
}
