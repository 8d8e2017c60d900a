import { Framer } from '../audio/framer.js';
import { THRESHOLDS } from '../calibration/checks/thresholds.js';
import { SpectrumEstimator } from '../calibration/evidence/spectrum/estimator.js';
import type { BandSpectrum } from '../calibration/evidence/spectrum/findings.js';
import { bandSpectrum, responsesFrom } from '../calibration/evidence/spectrum/findings.js';
import type { SpectrumSetup } from '../calibration/evidence/spectrum/layout.js';
import type { ResponseFit } from '../calibration/evidence/spectrum/response.js';
import type { Diagnosis, Failure } from '../calibration/evidence/types.js';
import { isFailure, NO_DATA } from '../calibration/evidence/types.js';
import type { FittedResponse } from '../calibration/response-curve.js';
import { LIMITS } from '../limits.js';

/** Such failures leave the last good curves standing. */
const PASSING: readonly Diagnosis['cause'][] = ['no-data', 'no-signal', 'one-source', 'clipped', 'changed'];

/** What the pipeline may ask of the samples that its snapshots were made from. */
export interface SpectrumSource {
  bandSpectrum(band: number): BandSpectrum;
  /** The last good ones, while nothing speaks against them. */
  responses(): readonly FittedResponse[] | undefined;
}

/** Turns audio into snapshots, and keeps the evidence of its whole spectrum in step with them. */
export class SoundFront implements SpectrumSource {
  private readonly framer: Framer;
  private readonly estimator: SpectrumEstimator | undefined;
  private fit: ResponseFit | Failure | undefined;
  private good: readonly FittedResponse[] | undefined;
  /** Numbers, of all channels, that have been pushed. */
  private taken = 0;

  /** The spectrum is left alone unless it is `heeded`. */
  constructor(
    private readonly setup: SpectrumSetup,
    heeded = true,
  ) {
    const channels = setup.positions.length;
    this.framer = new Framer({ ...setup, channels, marksClipping: true });
    if (heeded && channels >= THRESHOLDS.leastSensors && channels <= LIMITS.spectrumSensors)
      this.estimator = new SpectrumEstimator(setup);
  }

  /** Yields each band's snapshots, and pauses after every `size` of them, with no later sample taken. */
  *push(audio: Float32Array, size: number): Generator<Float32Array[]> {
    const hop = (this.setup.frameLength / 2) * this.setup.positions.length;
    for (let at = 0; at < audio.length; ) {
      // Snapshot n is complete after n + 2 hops.
      const next = (Math.floor(Math.max(0, this.taken - hop) / (size * hop)) + 1) * size * hop + hop;
      const piece = audio.subarray(at, at + next - this.taken);
      at += piece.length;
      this.taken += piece.length;
      this.estimator?.push(piece);
      this.fit = undefined;
      const bands = this.framer.push(piece);
      if (bands[0].length > 0) yield bands;
    }
  }

  bandSpectrum(band: number): BandSpectrum {
    const { estimator } = this;
    if (!estimator) return NO_DATA;
    if (!this.fit) {
      this.fit = estimator.fit();
      if (isFailure(this.fit)) this.good = PASSING.includes(this.fit.cause) ? this.good : undefined;
      // Direct sound from near sources is curved, which the bands allow for and the curves do not.
      else this.good = this.fit.dry && this.setup.region ? undefined : responsesFrom(this.fit, estimator.layout);
    }
    return bandSpectrum(this.fit, this.setup.frequencies[band]);
  }

  responses(): readonly FittedResponse[] | undefined {
    return this.good;
  }
}
