import type { SnapshotBatch } from '../src/calibration/types.js';
import type { ComplexVector } from '../src/linalg/complex.js';
import { amplitudeOfDb, cloneVector, filledVector } from './complex.js';
import { type Effect, effectOf, type Fault } from './faults.js';
import { delayedGains, driftGains, type GainSpread, randomGains } from './gains.js';
import { createRandom, type Random } from './random.js';
import type { Scene, Source } from './scenes.js';

export interface ArrayOptions {
  readonly scene: Scene;
  readonly seed: number | string;
  /** Mean signal power over noise power at a sensor; 20 dB by default. */
  readonly snrDb?: number;
  /** The gains to start from, or how to draw them. */
  readonly gains?: ComplexVector | GainSpread;
  /** Seconds, one for each sensor. */
  readonly delays?: readonly number[];
  /** Every `every` snapshots, each log amplitude and phase (radians) takes a Gaussian step of this size. */
  readonly drift?: { readonly step: number; readonly every: number };
  readonly faults?: readonly Fault[];
}

/** One band's snapshots, ready for a calibrator. */
export interface SimulatedBlock extends SnapshotBatch {
  /** Each channel's true gain at the block's last snapshot. */
  readonly truth: ComplexVector;
}

export interface SimulatedArray {
  readonly scene: Scene;
  /** The index of the next snapshot. */
  position(): number;
  /** The next snapshots, as one block for each band. The stream is the same however it is cut into blocks. */
  next(count: number): SimulatedBlock[];
  /** Adds a fault, and returns a function that removes it. */
  inject(fault: Fault): () => void;
}

interface Scheduled extends Effect {
  readonly from: number;
  readonly until: number;
}

const POWER_SAMPLES = 256;

function hear(scene: Scene, band: number, sources: Source[], random: Random, field: ComplexVector): void {
  field.re.fill(0);
  field.im.fill(0);
  for (const { location, level, steady } of sources) {
    const re = random.gaussian();
    const im = random.gaussian();
    const scale = level / (steady ? Math.hypot(re, im) : Math.SQRT2);
    scene.add(field, band, location, scale * re, scale * im);
  }
}

/** The rms of a noise-free reading, which sets the noise level once and for all. */
function usualReading(scene: Scene, band: number, gains: ComplexVector, random: Random): number {
  const field = filledVector(scene.sensors, 0);
  let power = 0;
  for (let t = 0; t < POWER_SAMPLES; t++) {
    const sources = scene.draw(random).map((source) => ({ ...source, steady: true }));
    hear(scene, band, sources, random, field);
    for (let i = 0; i < scene.sensors; i++) {
      power += (field.re[i] ** 2 + field.im[i] ** 2) * (gains.re[i] ** 2 + gains.im[i] ** 2);
    }
  }
  return Math.sqrt(power / (POWER_SAMPLES * scene.sensors));
}

/** z = diag(gains) (the scene's field) + noise, snapshot by snapshot. */
export function simulateArray(options: ArrayOptions): SimulatedArray {
  const { scene, snrDb = 20, gains = {}, delays = [], drift } = options;
  const { sensors, models } = scene;
  const root = createRandom(options.seed);
  const [sky, hiss, walk] = ['sources', 'noise', 'drift'].map(root.fork);
  const start = 're' in gains ? gains : randomGains(root.fork('gains'), sensors, gains);
  const healthy = models.map((model) => delayedGains(start, delays, model.type === 'matrix' ? 0 : model.frequencyHz));
  const rms = healthy.map((bandGains, band) => usualReading(scene, band, bandGains, root.fork('power')));
  const field = filledVector(sensors, 0);
  const signal = new Float64Array(sensors);
  const noise = new Float64Array(sensors);
  const scheduled = new Set<Scheduled>();
  let injected = 0;
  let position = 0;

  function inject(fault: Fault): () => void {
    const effect = effectOf(fault, scene, root.fork(`fault ${injected++}`));
    const entry = { ...effect, from: fault.from ?? 0, until: fault.until ?? Infinity };
    scheduled.add(entry);
    return () => scheduled.delete(entry);
  }

  function read(band: number, { re, im }: ComplexVector, readings: Float32Array): void {
    const sigma = (rms[band] / amplitudeOfDb(snrDb)) * Math.SQRT1_2;
    for (let i = 0; i < sensors; i++) {
      const spread = sigma * noise[i];
      readings[2 * i] = signal[i] * (re[i] * field.re[i] - im[i] * field.im[i]) + spread * hiss.gaussian();
      readings[2 * i + 1] = signal[i] * (re[i] * field.im[i] + im[i] * field.re[i]) + spread * hiss.gaussian();
    }
  }

  function takeSnapshot(blocks: SimulatedBlock[], row: number): void {
    if (drift && position > 0 && position % drift.every === 0) driftGains(walk, healthy, drift.step);
    const active = [...scheduled].filter(({ from, until }) => from <= position && position < until);
    let sources = scene.draw(sky);
    signal.fill(1);
    noise.fill(1);
    for (const effect of active) {
      sources = effect.sources?.(sources, position - effect.from) ?? sources;
      effect.levels?.(signal, noise);
    }
    for (const [band, { sequences, samples, truth }] of blocks.entries()) {
      const readings = samples.subarray(2 * sensors * row, 2 * sensors * (row + 1));
      sequences[row] = BigInt(position);
      truth.re.set(healthy[band].re);
      truth.im.set(healthy[band].im);
      for (const effect of active) effect.gains?.(truth, position - effect.from);
      hear(scene, band, sources, sky, field);
      read(band, truth, readings);
      for (const effect of active) {
        effect.rewire?.(readings, 2);
        for (const part of [truth.re, truth.im]) effect.rewire?.(part, 1);
        effect.readings?.(readings, rms[band]);
      }
    }
    position++;
  }

  function next(count: number): SimulatedBlock[] {
    const blocks = healthy.map((bandGains) => ({
      sequences: new BigUint64Array(count),
      samples: new Float32Array(2 * sensors * count),
      truth: cloneVector(bandGains),
    }));
    for (let row = 0; row < count; row++) takeSnapshot(blocks, row);
    return blocks;
  }

  options.faults?.forEach(inject);
  return { scene, position: () => position, next, inject };
}
