import { DEGREE } from '../../linalg/angles.js';
import { angles, type ComplexVector, fromPolar, magnitudes, over, scaled, times } from '../../linalg/complex.js';
import { addScaled } from '../../linalg/real.js';
import { mean } from '../../linalg/statistics.js';
import { MODEL_VARIANCE } from '../../recovery/delays/delay.js';
import type { Gauge } from '../gauge/gauge.js';
import type { BandEstimate } from '../types.js';
import { type BandPhases, shifted } from './band-phases.js';
import type { BandGauge } from './types.js';

interface BandFacts extends Pick<BandPhases, 'frequencyHz' | 'gauge'> {
  readonly nominal?: ComplexVector;
  /** Whether an anchored ramp is beyond question. Near sources anchor it too, but only roughly. */
  readonly firmAnchor: boolean;
}

/** One band in one epoch of its calibrator: the latest estimate, and the gauge that it is published in. */
export class BandState {
  /** Whether it is in the gauge that the bands share. */
  joined: boolean;
  /** Whether consumers may have seen this gauge. */
  published: boolean;
  #logScale: number;
  readonly #shift: Float64Array;
  readonly #frequencyHz: number;
  readonly #hidden: Gauge;
  readonly #firmAnchor: boolean;
  readonly #nominal?: ComplexVector;
  #estimate!: BandEstimate;
  #phases!: BandPhases;
  #logAmplitudes!: Float64Array;
  #news = false;

  constructor(band: BandFacts, estimate: BandEstimate, remembered?: BandGauge | null) {
    const sensors = estimate.health.length;
    const gauge = remembered?.epoch === estimate.epoch && remembered.phase.length === sensors ? remembered : undefined;
    this.joined = gauge?.joined ?? false;
    this.published = gauge !== undefined;
    this.#logScale = gauge?.logScale ?? 0;
    this.#shift = gauge ? Float64Array.from(gauge.phase) : new Float64Array(sensors);
    this.#frequencyHz = band.frequencyHz;
    this.#hidden = band.gauge;
    this.#firmAnchor = band.firmAnchor;
    this.#nominal = band.nominal;
    this.observe(estimate);
  }

  get estimate(): BandEstimate {
    return this.#estimate;
  }

  /** In the published gauge. */
  get phases(): BandPhases {
    return this.#phases;
  }

  /** Whether the latest estimate comes from new data. Only then may its gains change. */
  get hasNews(): boolean {
    return this.#news;
  }

  /** The same phases, with the ramp left open even if the band is anchored. */
  get unanchoredPhases(): BandPhases {
    return { ...this.#phases, gauge: this.#hidden };
  }

  observe(estimate: BandEstimate): void {
    const { gains, health, phaseSigmaDeg, anchored, state, frozen, lastSequence } = estimate;
    this.#news = state === 'locked' && !frozen && lastSequence !== this.#estimate?.lastSequence;
    this.#estimate = estimate;
    const relative = this.#nominal ? over(gains, this.#nominal) : gains;
    const variance = phaseSigmaDeg.map((sigma, sensor) =>
      health[sensor] === 'dead' || health[sensor] === 'missing' ? Infinity : (sigma * DEGREE) ** 2,
    );
    const weight = variance.map((value, sensor) => (health[sensor] === 'ok' ? 1 / (value + MODEL_VARIANCE) : 0));
    const gauge = anchored && this.#firmAnchor ? this.#hidden.withoutRamps() : this.#hidden;
    const own = { frequencyHz: this.#frequencyHz, phase: angles(relative), variance, weight, gauge };
    this.#phases = shifted(own, this.#shift);
    this.#logAmplitudes = magnitudes(relative).map(Math.log);
  }

  move(shift: Float64Array): void {
    addScaled(this.#shift, 1, shift);
    this.#phases = shifted(this.#phases, shift);
  }

  /** Takes the others' scale, which differs from this band's own if sensors have died or stepped since they locked. */
  matchScale(others: readonly BandState[]): void {
    const differences = others.flatMap((other) =>
      Array.from(other.#logAmplitudes, (value, sensor) => value + other.#logScale - this.#logAmplitudes[sensor]).filter(
        (_, sensor) => other.phases.weight[sensor] > 0 && this.phases.weight[sensor] > 0,
      ),
    );
    this.#logScale = mean(differences);
  }

  regauged(): BandEstimate {
    return { ...this.#estimate, gains: inGauge(this.#estimate.gains, this.gauge()) };
  }

  gauge(): BandGauge {
    return { epoch: this.#estimate.epoch, joined: this.joined, logScale: this.#logScale, phase: [...this.#shift] };
  }
}

export function inGauge(gains: ComplexVector, { phase, logScale }: BandGauge): ComplexVector {
  return phase.length > 0 ? scaled(times(gains, fromPolar(Float64Array.from(phase))), Math.exp(logScale)) : gains;
}
