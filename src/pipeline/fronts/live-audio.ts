import { joinSamples } from '../../calibration/evidence/readings.js';
import type { SampleRun } from '../../wire/sample-block.js';
import { SoundFront } from '../sound-front.js';
import type { AudioSetup, FrontBatch, LiveFront } from './types.js';

/** A gap of up to so many hops is filled with missing samples. A longer one ends the batch. */
const LONGEST_FILLED_GAP = 16;

/** Batches of live audio. Snapshot n starts at sample n x hop of the stream's own count, and no frame spans a gap. */
export class LiveAudio implements LiveFront {
  private readonly front: SoundFront;
  private readonly channels: number;
  private readonly hop: number;
  private held: Float32Array[][] = [];
  private run: number | undefined;
  /** Samples that the front has taken, and snapshots that it has made. */
  private taken = 0;
  private made = 0;
  /** The stream's number for the front's first sample: a multiple of the hop. */
  private origin = 0n;
  /** The first of the front's snapshots that is still to be passed on. */
  private next = 0;

  constructor(private readonly setup: AudioSetup) {
    this.front = new SoundFront(setup);
    this.channels = setup.positions.length;
    this.hop = setup.frameLength / 2;
  }

  *push({ firstSample, samples, run }: SampleRun): Generator<FrontBatch> {
    const gap = Number(firstSample - this.origin - BigInt(this.taken));
    if (run !== this.run || gap < 0 || gap > LONGEST_FILLED_GAP * this.hop) yield* this.jump(firstSample, run);
    else if (gap > 0) yield* this.take(this.missing(gap));
    yield* this.take(samples);
  }

  *flush(): Generator<FrontBatch> {
    const { front, held, setup, run = 0 } = this;
    if (held.length === 0) return;
    const firstSequence = this.origin / BigInt(this.hop) + BigInt(this.next);
    const bands = setup.frequencies.map((_, band) => joinSamples(held.map((piece) => piece[band])));
    const spectra = bands.map((_, band) => front.bandSpectrum(band));
    const sequences = new BigUint64Array(bands[0].length / (2 * this.channels)).map(
      (_, t) => firstSequence + BigInt(t),
    );
    const labels = Array(bands.length).fill(front.labels(0, sequences));
    this.held = [];
    this.next = this.made;
    yield { firstSequence, run, bands, labels, spectra, ...front.findings() };
  }

  private missing(count: number): Float32Array {
    return new Float32Array(count * this.channels).fill(Number.NaN);
  }

  /** Pads the front until its hops fall on the new count's, and drops the frames that start before the new samples. */
  private *jump(firstSample: bigint, run: number): Generator<FrontBatch> {
    yield* this.flush();
    const { hop, taken } = this;
    const intoHop = Number(firstSample % BigInt(hop));
    const padding = taken === 0 ? intoHop : 2 * hop + intoHop - (taken % hop);
    this.run = run;
    this.origin = firstSample - BigInt(taken + padding);
    this.next = Math.ceil((taken + padding) / hop);
    yield* this.take(this.missing(padding));
  }

  private *take(samples: Float32Array): Generator<FrontBatch> {
    const width = 2 * this.channels;
    this.taken += samples.length / this.channels;
    for (const bands of this.front.push(samples, this.setup.size)) {
      const unwanted = Math.max(0, this.next - this.made);
      this.made += bands[0].length / width;
      if (this.made > this.next) this.held.push(bands.map((band) => band.subarray(unwanted * width)));
      if (this.made % this.setup.size === 0) yield* this.flush();
    }
  }
}
