import { DEGREE } from '../../linalg/angles.js';
import { angles, type ComplexVector, fromPolar, inner, over } from '../../linalg/complex.js';
import { added, multiple, subtracted } from '../../linalg/entrywise.js';
import { dot } from '../../linalg/real.js';
import { mean, smallest, sum, tabulate } from '../../linalg/statistics.js';
import type { PointingMemory, StoredFix } from '../types.js';
import { nominalPeaks, withOwnRamp } from './nominal.js';
import { type Likelihood, likelihoodOf, type Peak, widened } from './peaks.js';
import { type Place, Places } from './places.js';
import { skyEvidence } from './sky.js';
import { REACH, type ShiftSpace } from './space.js';

/** The chance that a reference or a listed sky is not where it is said to be, which only the horizon can show. */
const MISPLACED = 1e-6;
/** What a path's errors may well add to each phase's variance, until other paths show them. */
export const UNMEASURED_ROUGHNESS = (5 * DEGREE) ** 2;
/** The nominal gains are consulted again once the gains are this many times closer to them, in variance. */
const CLOSER = 2;

/** What one fit shows of the ramp. Variances are of a sensor's phase, along the ramps. */
export interface Sighted {
  /** Those that it was made with. */
  readonly gains: ComplexVector;
  readonly places?: readonly Place[];
  /** Of each direction's own errors. */
  readonly roughness?: number;
  /** If the data have measured the true ramp: what it adds to these gains' phases, and its variance along an axis. */
  readonly fixed?: { readonly phases?: Float64Array; variance(ramp: Float64Array): number };
  /** If their ramp leaves the sensors' delays no tilt: how far the hardware's own may be from that. */
  readonly tilt?: number;
}

/** A measurement of the shift. Its variances are of a sensor's phase. */
interface Fix {
  readonly centre: Float64Array;
  readonly variance: Float64Array;
  /** What the phases have drifted by since. */
  drift: number;
}

interface Judged {
  readonly gains: ComplexVector;
  readonly trusted: Float64Array;
  readonly phaseVariance: Float64Array;
}

/** All that bears on one band's ramp. Each part is independent of the others, so their likelihoods multiply. */
export class Clues {
  private readonly heard: Places;
  private roughness: number;
  /** As the gains were when it was taken: a sensor that steps later says nothing new of the ramp. */
  private prior: { peaks: readonly Peak[]; scatter: number; drift: number } | undefined;
  private reference: Fix | undefined;
  private measured: Fix | undefined;
  private isTilted = false;

  constructor(
    private readonly space: ShiftSpace,
    memory?: PointingMemory,
  ) {
    const { dimensions } = space;
    const part = (row: readonly number[], k: number): Float64Array =>
      Float64Array.from(row.slice(k * dimensions, (k + 1) * dimensions));
    const places = memory?.places.map((row) => ({
      at: part(row, 0),
      noise: row[dimensions],
      count: row[dimensions + 1],
    }));
    this.heard = new Places(space, places);
    this.roughness = memory?.roughness ?? 0;
    this.prior = memory?.prior && {
      ...memory.prior,
      peaks: memory.prior.peaks.map((row) => ({
        centre: part(row, 0),
        variance: part(row, 1),
        nats: row[2 * dimensions],
      })),
    };
    [this.reference, this.measured] = [memory?.reference, memory?.measured].map(
      (fix) => fix && { ...fix, centre: Float64Array.from(fix.centre), variance: Float64Array.from(fix.variance) },
    );
  }

  get places(): number {
    return this.heard.all.length;
  }

  get hasReference(): boolean {
    return this.reference !== undefined;
  }

  /** A shift that is near the true one, if any is known to be. */
  get centre(): Float64Array | undefined {
    const { space, heard } = this;
    const [first] = heard.all;
    const middle =
      first &&
      tabulate(space.dimensions, (k) => first.at[k] + mean(heard.all.map(({ at }) => space.between(first.at, at)[k])));
    return (this.reference ?? this.measured)?.centre ?? middle;
  }

  /** The held gains have just been given the ramp of a reference, which adds these variances to their phases. */
  refer(variances: Float64Array): void {
    const { origin, dimensions } = this.space;
    this.reference = { centre: origin, variance: origin.map(() => sum(variances) / dimensions), drift: 0 };
  }

  /** The fit's gains have the ramp of `frame` over the held ones. Returns whether the posterior must be worked out at once. */
  take({ places = [], roughness, fixed, tilt }: Sighted, frame: Float64Array): boolean {
    const { space, heard } = this;
    for (const place of places) heard.add({ ...place, at: added(place.at.slice(0, space.dimensions), frame) });
    heard.thin();
    this.roughness = roughness ?? this.roughness;
    const isNews = fixed !== undefined && (!this.measured || tilt !== undefined || space.gauge.sensors === 2);
    if (fixed) {
      const centre = fixed.phases ? added(frame, space.shiftIn(fixed.phases)) : frame;
      this.measured = { centre, variance: Float64Array.from(space.gauge.ramps, fixed.variance), drift: 0 };
    }
    this.isTilted = tilt !== undefined;
    if (tilt !== undefined)
      this.prior = { peaks: withOwnRamp([this.peakOf(frame, () => tilt, MISPLACED)]), scatter: tilt, drift: 0 };
    return isNews;
  }

  /** Consults the nominal gains, unless it has done so for gains that were about as close to them. */
  expect(nominal: ComplexVector, { gains, trusted, phaseVariance }: Judged, shift: Float64Array): void {
    if (this.isTilted) return;
    const { space, prior } = this;
    const phasors = fromPolar(angles(over(nominal, gains)), trusted);
    const noise = dot(phaseVariance, trusted) / (sum(trusted) || 1);
    // Phases that scatter with variance v have coherence exp(-v / 2).
    const scatterAt = (centre = shift): number =>
      noise - 2 * Math.log(Math.hypot(...inner(fromPolar(space.phases(centre)), phasors)) / sum(trusted) || 1e-9);
    if (prior && CLOSER * scatterAt(prior.peaks[0]?.centre) >= prior.scatter + prior.drift) return;
    const peaks = nominalPeaks(space, phasors, noise);
    this.prior = { peaks, scatter: scatterAt(peaks[0]?.centre), drift: 0 };
  }

  age(variance: number): void {
    if (variance === 0) return;
    this.heard.age(variance);
    for (const part of [this.prior, this.reference, this.measured]) if (part) part.drift += variance;
  }

  /** The held gains have been given the ramp of this shift. */
  move(shift: Float64Array): void {
    const moved = <T extends { centre: Float64Array }>(part: T): T => ({
      ...part,
      centre: subtracted(part.centre, shift),
    });
    this.heard.move(multiple(shift, -1));
    this.prior &&= { ...this.prior, peaks: this.prior.peaks.map(moved) };
    this.reference &&= moved(this.reference);
    this.measured &&= moved(this.measured);
  }

  /** `noise` is the variance of the gains' own phases. `detail` is the narrowest feature of the likelihood. */
  evidence(noise: number, horizon: boolean): { likelihood: Likelihood; detail: number } {
    const { space, prior, measured } = this;
    const drift = space.information.map((information) => (prior?.drift ?? 0) / information);
    const parts = [
      prior?.peaks.map((peak) => widened(peak, drift)),
      this.referencePeak(noise),
      measured && [this.peakOf(measured.centre, (k) => measured.variance[k] + measured.drift, MISPLACED)],
    ].filter((peaks) => peaks !== undefined);
    const sky = skyEvidence(space, this.heard, this.roughness, horizon);
    const factors = [...parts.map((peaks) => likelihoodOf(space, peaks)), ...(sky ? [sky.likelihood] : [])];
    const narrowest = smallest(parts.flat().map(({ variance }) => smallest(variance)));
    return {
      likelihood: (shift, blur) => factors.reduce((total, factor) => total + factor(shift, blur), 0),
      detail: Math.max(1e-7, Math.min(Math.sqrt(narrowest), sky?.detail ?? 1) / 2),
    };
  }

  /** How far a shift is from the reference's, if the reference's error cannot explain that. */
  referenceMiss(shift: Float64Array, noise: number): number | undefined {
    const [peak] = this.referencePeak(noise) ?? [];
    const miss = peak ? this.space.distance(peak.centre, shift) : 0;
    return peak && miss > 4 * Math.sqrt(sum(peak.variance)) + 0.03 ? miss : undefined;
  }

  memory(): Omit<PointingMemory, 'shift' | 'variance' | 'moves'> {
    const { heard, roughness, prior, reference, measured } = this;
    const brief = (...values: number[]): number[] => values.map((value) => Number(value.toPrecision(5)));
    const stored = ({ centre, variance, drift }: Fix): StoredFix => ({
      centre: [...centre],
      variance: [...variance],
      drift,
    });
    return {
      places: heard.all.map(({ at, noise, count }) => brief(...at, noise, count)),
      roughness,
      ...(prior && {
        prior: {
          ...prior,
          peaks: prior.peaks.map(({ centre, variance, nats }) => brief(...centre, ...variance, nats)),
        },
      }),
      ...(reference && { reference: stored(reference) }),
      ...(measured && { measured: stored(measured) }),
    };
  }

  /** A reference is one path, with a path's errors, which may be measured only later. */
  private referencePeak(noise: number): Peak[] | undefined {
    const { reference: fix, places } = this;
    if (!fix) return undefined;
    const guesses = places < 3 ? [Math.max(this.roughness, UNMEASURED_ROUGHNESS), this.roughness] : [this.roughness];
    return guesses.map((roughness) =>
      this.peakOf(fix.centre, (k) => Math.max(fix.variance[k], roughness) + noise + fix.drift, MISPLACED),
    );
  }

  /** A Gaussian that leaves the floor this `chance`. */
  private peakOf(centre: Float64Array, phaseVariance: (axis: number) => number, chance: number): Peak {
    const variance = this.space.information.map((information, k) =>
      Math.min(REACH ** 2, Math.max(1e-14, phaseVariance(k) / information)),
    );
    const nats = sum(variance.map((value) => Math.log((2 * REACH) / Math.sqrt(2 * Math.PI * value))));
    return { centre, variance, nats: nats - Math.log(chance) };
  }
}
