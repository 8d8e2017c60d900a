import { planesOf } from '../../kernels/planes.js';
import { type ComplexVector, exponentialOf, normalised, scaled, times, zeroVector } from '../../linalg/complex.js';
import { multiplied } from '../../linalg/entrywise.js';
import { clamp, sum } from '../../linalg/statistics.js';
import { addMultiple, plusMultiple } from '../../linalg/vectors.js';
import type { BatchPursuit } from '../../recovery/batch/pursuit.js';
import type { Revision } from '../fusion/belief.js';
import { type Expectation, trustedOf } from '../fusion/health.js';
import type { Gauge } from '../gauge/gauge.js';
import type { LedgerMemory, SensorHealth } from '../types.js';
import { type Heard, PATH_WANDER, relativeChange } from './reconcile.js';
import { type Remembered, scatterOf } from './scatter.js';
import { lessOne, plusOne } from './view.js';

/** Cells that are kept: this many readings' worth, within bounds. Fewer are stored. */
const CAPACITY = { readings: 2 ** 14, least: 24, most: 128, storedReadings: 2 ** 11 };
/** Batches after which a direction that has not been heard again has half of its say. */
const HALF_LIFE = 4096;
/** The stored errors' unit. */
const STORED_STEP = 1e-3;

/**
 * What each direction has said of the gains. An error that belongs to a direction comes back with every snapshot from
 * there, so the gains are the mean over directions, each counted once; and only a direction that disagrees with its own
 * past shows drift or a step. Errors are held against the belief's gains, and so drift with them.
 */
export class Ledger {
  readonly capacity: number;
  cells: Remembered[] = [];
  /** The mean error of the directions that are no longer listed, and its precision. */
  private retired: { error: ComplexVector; weight: number };
  /** v, as the directions' scatter shows it. */
  variance = 0;

  /** `weight` is the precision of what was known before the first cell, which came from so many `directions`. */
  constructor(
    private readonly gauge: Gauge,
    weight = 0,
    private directions = Infinity,
  ) {
    this.capacity = Math.floor(clamp(CAPACITY.readings / gauge.sensors, CAPACITY.least, CAPACITY.most));
    this.retired = { error: zeroVector(gauge.sensors), weight };
  }

  /** Enters a batch's cells, held `against` some gains, once the belief has taken what they show of drift. */
  record({ heard, against, matches }: Heard, belief: Expectation, least: number): void {
    const kept = 0.5 ** (1 / HALF_LIFE);
    const trusted = trustedOf(belief.health);
    const offset = plusOne(relativeChange(this.gauge, against, belief.gains, trusted));
    const wander = PATH_WANDER * Math.max(least, this.variance);
    this.retired.weight *= kept;
    this.cells = this.cells.map((cell) => ({ ...cell, freshness: kept * cell.freshness }));
    for (const [k, cell] of heard.entries()) {
      const error = scaled(lessOne(times(plusOne(cell.error), offset)), trusted);
      const at = matches[k] ?? this.cells.length;
      const past: Remembered | undefined = this.cells[at];
      if (!past) {
        this.cells.push({ ...cell, error, freshness: 1 });
        continue;
      }
      const share = (past.noise + wander / 8) / (past.noise + wander / 8 + cell.noise + wander);
      const moved = plusMultiple(past.error, scaled(plusMultiple(error, past.error, -1), trusted), share);
      this.cells[at] = {
        ...past,
        error: moved,
        noise: (1 - share) ** 2 * past.noise + share ** 2 * cell.noise,
        freshness: 1,
      };
    }
    this.retireDownTo(this.capacity, Math.max(least, this.variance));
  }

  /** Finds the mean of the directions, and holds them against that from now on. It has no part along the gauge. */
  recentre(health: readonly SensorHealth[], least: number): Revision {
    const trusted = trustedOf(health);
    const { variance, weights, amplitude, phase } = scatterOf(this.cells, least, trusted);
    // They were weighed when v may have seemed far smaller.
    this.retired.weight = Math.min(this.retired.weight, this.directions / variance);
    const total = sum(weights) + this.retired.weight;
    const centre = scaled(this.retired.error, this.retired.weight / total);
    for (const [k, { error }] of this.cells.entries()) addMultiple(centre, error, weights[k] / total);
    const shift = {
      re: multiplied(this.gauge.removeLevel(centre.re, trusted), trusted),
      im: multiplied(this.gauge.removeRamp(centre.im, trusted), trusted),
    };
    this.cells = this.cells.map((cell) => ({ ...cell, error: plusMultiple(cell.error, shift, -1) }));
    this.retired.error = plusMultiple(this.retired.error, shift, -1);
    this.variance = variance;
    // Retired directions may be listed again, so they are not taken to narrow the bars, only to share the error.
    const listed = sum(weights) / total;
    const unlisted = ((1 - listed) * Math.max(1 / total, variance / this.capacity)) / 2;
    // An array tells no more directions apart than it has sensors, so past that the retired ones are repeats.
    const repeated = variance / this.gauge.sensors / 2;
    const widened = (part: Float64Array): Float64Array =>
      part.map((value) => Math.max(listed ** 2 * value + unlisted, Math.min(value, repeated)));
    return {
      factors: exponentialOf(shift),
      systematic: { amplitude: widened(amplitude), phase: widened(phase) },
    };
  }

  /** The gains have been multiplied by `factors`, which moves every direction. */
  relocate(pursuit: BatchPursuit, factors: ComplexVector): void {
    const { sensors } = this.gauge;
    const snapshots = planesOf(
      this.cells.map(({ atom }) => atom),
      sensors,
    );
    const fit = pursuit.pursue({
      snapshots,
      gains: factors,
      noise: new Float64Array(sensors).fill(1),
      quietNoiseRatio: 0,
      single: true,
    });
    this.cells = this.cells.flatMap((cell, k) =>
      fit.sourcesOf(k).map(({ parameters }) => ({ ...cell, parameters, atom: normalised(pursuit.atom(parameters)) })),
    );
  }

  memory(): LedgerMemory {
    const stored = new Ledger(this.gauge);
    [stored.cells, stored.retired] = [this.cells, { ...this.retired }];
    stored.retireDownTo(Math.max(CAPACITY.least / 2, CAPACITY.storedReadings / this.gauge.sensors), this.variance);
    const pack = ({ re, im }: ComplexVector): number[] =>
      [...re, ...im].map((value) => Math.round(value / STORED_STEP));
    const brief = (value: number): number => Number(value.toPrecision(4));
    return {
      variance: this.variance,
      retired: { weight: stored.retired.weight, error: pack(stored.retired.error) },
      cells: stored.cells.map(({ parameters, error, noise, freshness }) => ({
        place: Array.from(parameters, (value) => Number(value.toFixed(4))),
        error: pack(error),
        noise: brief(noise),
        freshness: brief(freshness),
      })),
    };
  }

  static restore(gauge: Gauge, atomAt: (parameters: Float64Array) => ComplexVector, memory: LedgerMemory): Ledger {
    const unpack = (values: readonly number[]): ComplexVector => {
      const parts = Float64Array.from(values, (value) => value * STORED_STEP);
      return { re: parts.slice(0, gauge.sensors), im: parts.slice(gauge.sensors) };
    };
    const ledger = new Ledger(gauge);
    ledger.variance = memory.variance;
    ledger.retired = { weight: memory.retired.weight, error: unpack(memory.retired.error) };
    ledger.cells = memory.cells.map(({ place, error, noise, freshness }) => {
      const parameters = Float64Array.from(place);
      return { parameters, atom: normalised(atomAt(parameters)), error: unpack(error), noise, freshness };
    });
    return ledger;
  }

  private retireDownTo(count: number, variance: number): void {
    if (this.cells.length <= count) return;
    const weightOf = ({ noise, freshness }: Remembered): number => freshness / (noise + variance);
    const ranked = this.cells.toSorted((a, b) => weightOf(b) - weightOf(a));
    this.cells = ranked.slice(0, count);
    for (const cell of ranked.slice(count)) {
      const weight = this.retired.weight + weightOf(cell);
      const error = plusMultiple(
        this.retired.error,
        plusMultiple(cell.error, this.retired.error, -1),
        weightOf(cell) / weight,
      );
      this.retired = { error, weight };
      this.directions++;
    }
  }
}
