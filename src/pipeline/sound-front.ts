import { Framer } from '../audio/framer.js';
import type { SampleFindings } from '../calibration/array/calibration.js';
import { type Diagnosis, type Failure, isFailure, NO_DATA } from '../calibration/checks/failure.js';
import type { Labels } from '../calibration/evidence/reference.js';
import { SpectrumEstimator } from '../calibration/evidence/spectrum/estimator.js';
import { type BandSpectrum, bandSpectrum, responsesFrom } from '../calibration/evidence/spectrum/findings.js';
import type { SpectrumSetup } from '../calibration/evidence/spectrum/layout.js';
import { LEAST_MICROPHONES, type ResponseFit } from '../calibration/evidence/spectrum/response.js';
import { TableWatch } from '../calibration/evidence/spectrum/survey/watch.js';
import { LIMITS } from '../limits.js';

/** Such failures leave the last good curves standing. */
const PASSING: readonly Diagnosis['cause'][] = ['no-data', 'no-signal', 'one-source', 'clipped', 'changed'];

/** What the pipeline may ask of the samples that its snapshots were made from. */
export interface SampleEvidence {
  bandSpectrum(band: number): BandSpectrum | undefined;
  /** Of the snapshots that were last made. */
  labels(band: number, sequences: BigUint64Array): Labels | undefined;
  /** Undefined until there have been data. */
  findings(): SampleFindings | undefined;
}

/** Turns audio into snapshots, and keeps the evidence of its whole spectrum in step with them. */
export class SoundFront implements SampleEvidence {
  private readonly framer: Framer;
  private readonly estimator: SpectrumEstimator | undefined;
  private readonly table: TableWatch | undefined;
  private fit: ResponseFit | Failure | undefined;
  private found: SampleFindings = {};
  private echoic = false;
  /** Numbers, of all channels, that have been pushed. */
  private taken = 0;

  /** The spectrum is left alone unless it is `heeded`. */
  constructor(
    private readonly setup: SpectrumSetup,
    heeded = true,
  ) {
    const channels = setup.positions.length;
    this.framer = new Framer({ ...setup, channels, marksClipping: true });
    if (heeded && channels >= LEAST_MICROPHONES && channels <= LIMITS.spectrumSensors)
      [this.estimator, this.table] = [new SpectrumEstimator(setup), new TableWatch(setup.positions, setup)];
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
      this.table?.push(piece);
      this.fit = undefined;
      const bands = this.framer.push(piece);
      if (bands[0].length > 0) yield bands;
    }
  }

  bandSpectrum(band: number): BandSpectrum | undefined {
    const { estimator } = this;
    if (!estimator) return undefined;
    this.fit ??= this.refit(estimator);
    return { ...bandSpectrum(this.fit, this.setup.frequencies[band]), echoic: this.echoic };
  }

  labels(_band: number, sequences: BigUint64Array): Labels {
    const { frameLength, sampleRate } = this.setup;
    return { seconds: Float64Array.from(sequences, (n) => ((Number(n) + 1) * frameLength) / 2 / sampleRate) };
  }

  findings(): SampleFindings {
    return this.found;
  }

  private refit(estimator: SpectrumEstimator): ResponseFit | Failure {
    const fit = this.table?.explain(estimator.fit()) ?? NO_DATA;
    if (isFailure(fit)) {
      this.found = { refuted: !PASSING.includes(fit.cause) };
      this.echoic &&= !this.found.refuted;
    } else {
      // Direct sound from near sources is curved, which the bands allow for and the curves do not.
      this.found = fit.dry && this.setup.region ? { refuted: true } : { curves: responsesFrom(fit, estimator.layout) };
      this.echoic = !fit.dry;
    }
    return fit;
  }
}
