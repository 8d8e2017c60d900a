import { InputError } from '../../errors.js';
import type { ComplexVector } from '../../linalg/complex.js';
import { largest } from '../../linalg/statistics.js';
import type { Point } from '../../models/spec.js';
import type { Reference, SnapshotBatch } from '../types.js';
import { subtracted } from './offsets.js';
import { joinSamples, type Readings, screenReadings } from './readings.js';

/** More snapshots than this add nothing that a real array's direction errors leave. */
const MOST_SNAPSHOTS = 1024;
/** An anchor request may reach this many snapshots back. */
const HISTORY_SNAPSHOTS = 1024;

export const NO_CLOCK =
  'a reference in seconds needs samples in time, and snapshots have no clock. Give its first and last snapshots instead';

/** Where each of some snapshots lay in the samples that it was made from. */
export interface Labels {
  /** From the stream's sample 0. */
  readonly seconds: Float64Array;
  /** For radio: the lowest and the highest frequency of each one's transmitter, in turn. */
  readonly hertz?: Float64Array;
}

export interface LabelledBatch extends SnapshotBatch {
  readonly labels?: Labels;
}

/** Snapshots whose strongest source lies at a known place. */
export interface Sighting {
  readonly location: Point;
  readonly readings: Readings;
  /** The same with the offsets left in, if there are any: a reference may be a tone at zero frequency. */
  readonly raw?: Readings;
}

/** The latest batches, whole. */
export class RecentBatches {
  readonly batches: LabelledBatch[] = [];
  private snapshots = 0;

  add(batch: LabelledBatch): void {
    this.snapshots += batch.sequences.length;
    this.batches.push(batch);
    while (this.snapshots - this.batches[0].sequences.length >= HISTORY_SNAPSHOTS) {
      this.snapshots -= this.batches[0].sequences.length;
      this.batches.shift();
    }
  }
}

/** Gathers a reference's snapshots as they pass. */
export class ReferenceWatch {
  /** Whether it holds snapshots that the anchor does not yet rest on. */
  pending = false;
  private hasPassed = false;
  private hasBegun = false;
  private wasHeard = false;
  private rows: Float32Array[] = [];

  constructor(readonly reference: Reference) {}

  /** Whether its time has come, and none of its snapshots. */
  get isMissed(): boolean {
    return this.hasBegun && !this.wasHeard;
  }

  /** For a request: the span may lie in the recent past. */
  static lookingBack(asked: Reference, recent: readonly LabelledBatch[]): ReferenceWatch {
    const latest = recent.at(-1);
    const { span, latestSeconds, frequencyHz } = asked;
    if ((asked.seconds || latestSeconds) && latest && !latest.labels) throw new InputError(NO_CLOCK);
    const now = latest?.labels ? largest(latest.labels.seconds) : latestSeconds;
    const seconds = latestSeconds && now ? ([now - latestSeconds, now] as const) : asked.seconds;
    const watch = new ReferenceWatch({ ...asked, seconds });
    for (const batch of span || seconds ? recent : recent.slice(-1)) watch.collect(batch);
    if (!watch.hasPassed || watch.pending) return watch;
    if (frequencyHz && latest?.labels?.hertz)
      throw new InputError(`no transmitter was heard on ${frequencyHz} Hz. Check that it is on, and its frequency`);
    const oldest = seconds ? `from second ${recent[0].labels?.seconds[0].toFixed(1)}` : recent[0].sequences[0];
    throw new InputError(
      `none of the reference's snapshots is held: the oldest is ${oldest}. Give a later span, or none for the latest batch`,
    );
  }

  sighting(sensors: number, offsets?: ComplexVector): Sighting {
    const samples = joinSamples(this.rows);
    const raw = screenReadings(samples, sensors);
    const { location } = this.reference;
    return offsets
      ? { location, readings: screenReadings(subtracted(samples, offsets), sensors), raw }
      : { location, readings: raw };
  }

  /** Its snapshots did not show the source. If there is no room for more, later ones take their place. */
  retry(): void {
    if (this.rows.length === MOST_SNAPSHOTS) this.rows = [];
  }

  collect({ sequences, samples, labels }: LabelledBatch): void {
    // A span that was missed stays open, as the sample clock may start again.
    if (this.hasPassed && this.rows.length > 0) return;
    const { span, seconds, frequencyHz, throughout } = this.reference;
    const isInSpan = (sequence: bigint): boolean =>
      !span || (sequence >= span.first && sequence <= span.last && (sequence - span.first) % BigInt(span.every) === 0n);
    const isInTime = (t: number): boolean =>
      !seconds || (labels !== undefined && labels.seconds[t] >= seconds[0] && labels.seconds[t] <= seconds[1]);
    const isOnAir = (t: number, hertz = labels?.hertz): boolean =>
      !frequencyHz || !hertz || (hertz[2 * t] <= frequencyHz && frequencyHz <= hertz[2 * t + 1]);
    const width = samples.length / sequences.length;
    for (const [t, sequence] of sequences.entries()) {
      if (this.rows.length === MOST_SNAPSHOTS || !(isInSpan(sequence) && isInTime(t) && isOnAir(t))) continue;
      this.rows.push(samples.slice(t * width, (t + 1) * width));
      this.pending = this.wasHeard = true;
    }
    if (span) this.hasPassed = sequences[sequences.length - 1] >= span.last;
    else this.hasPassed = seconds ? !labels || largest(labels.seconds) >= seconds[1] : !throughout;
    this.hasBegun ||= this.hasPassed || throughout === true;
  }
}

/** One batch, as it came and screened. */
export interface SnapshotData {
  readonly samples: Float32Array;
  readonly readings: Readings;
  /** A declared source, on which a search may lock even if it is the only one. */
  readonly reference?: Sighting;
}
