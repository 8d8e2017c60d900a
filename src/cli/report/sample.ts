import { sumsOfReadings } from '../../calibration/evidence/covariance/data/snapshot-sums.js';
import { sumsOfCovariance } from '../../calibration/evidence/covariance/data/sums.js';
import { subtracted } from '../../calibration/evidence/offsets.js';
import { joinSamples, screenReadings } from '../../calibration/evidence/readings.js';
import { type Part, partsOfCovariance } from '../../dashboard/covariance-sample.js';
import type { BandSample, StoredPart } from '../../dashboard/report/data.js';
import { clamp, subsample, tabulate } from '../../linalg/statistics.js';
import type { BandGains } from '../../wire/gain-update.js';

/** Over all bands: the numbers that the page may hold, and the latest ones that are kept for a covariance. */
const NUMBERS = { shown: 2 ** 17, latest: 2 ** 23 };
const SHOWN_SNAPSHOTS = { least: 4, most: 96 };

/** A bounded sample of one band of a recording, to draw from. */
export class BandSampler {
  private spread: Float32Array[] = [];
  private stride = 1;
  private seen = 0;
  private readonly latest: Float32Array[] = [];
  private covariance: Float32Array | undefined;
  private readonly shown: number;

  constructor(
    private readonly sensors: number,
    private readonly bands: number,
  ) {
    this.shown = Math.floor(clamp(NUMBERS.shown / (2 * sensors * bands), SHOWN_SNAPSHOTS.least, SHOWN_SNAPSHOTS.most));
  }

  addSnapshots(samples: Float32Array): void {
    const width = 2 * this.sensors;
    for (let at = 0; at < samples.length; at += width) {
      if (this.seen++ % this.stride === 0) this.spread.push(samples.slice(at, at + width));
      if (this.spread.length < 8 * this.shown) continue;
      this.spread = this.spread.filter((_, k) => k % 2 === 0);
      this.stride *= 2;
    }
    this.latest.push(samples.slice());
    while ((this.latest.length - 1) * this.latest[0].length * this.bands > NUMBERS.latest) this.latest.shift();
  }

  addCovariance(upperTriangle: Float32Array): void {
    this.covariance = upperTriangle;
  }

  /** What suits the evidence that the band's gains rest on. */
  sample(band: BandGains): BandSample {
    const { sensors, covariance } = this;
    const offsetPart = (part: 're' | 'im'): Float64Array =>
      tabulate(sensors, (i) => band.sensors[i].offset?.[part] ?? 0);
    const centred = (samples: Float32Array): Float32Array =>
      subtracted(samples, { re: offsetPart('re'), im: offsetPart('im') });
    if (covariance || band.evidence === 'covariance') {
      const sums = covariance
        ? sumsOfCovariance({ upperTriangle: covariance, snapshots: 0, firstSequence: 0n }, sensors)
        : sumsOfReadings(screenReadings(centred(joinSamples(this.latest)), sensors));
      const parts = partsOfCovariance(sums).map(stored);
      return { beam: parts, sources: parts, caption: 'of the last covariance' };
    }
    const missing = (row: Float32Array): number => row.filter((value) => !Number.isFinite(value)).length;
    const fewest = Math.min(...this.spread.map(missing));
    const rows = this.spread.filter((row) => missing(row) === fewest).map(centred);
    const louder = rows.sort((a, b) => powerOf(b) - powerOf(a)).slice(0, Math.ceil(rows.length / 2));
    const sources = subsample(louder, this.shown).map((readings) => stored({ readings, share: 1 }));
    // Louder than most, so that it holds a source; not the loudest, which may be a spike.
    return { beam: subsample(sources, 1), sources, caption: 'of one loud snapshot' };
  }
}

function powerOf(readings: Float32Array): number {
  return readings.reduce((total, value) => total + (Number.isFinite(value) ? value * value : 0), 0);
}

function stored({ readings, share }: Part): StoredPart {
  return {
    share,
    readings: Array.from(readings, (value) => (Number.isFinite(value) ? Number(value.toPrecision(3)) : null)),
  };
}
