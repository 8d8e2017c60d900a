import { InputError } from '../../errors.js';
import type { ComplexVector } from '../../linalg/complex.js';
import type { Point } from '../../models/spec.js';
import type { Reference, SnapshotBatch } from '../types.js';
import { subtracted } from './offsets.js';
import { joinSamples, type Readings, screenReadings } from './readings.js';

/** More snapshots than this add nothing that a real array's direction errors leave. */
const MOST_SNAPSHOTS = 1024;
/** An anchor request may reach this many snapshots back. */
const HISTORY_SNAPSHOTS = 1024;

/** Snapshots whose strongest source lies at a known place. */
export interface Sighting {
  readonly location: Point;
  readonly readings: Readings;
  /** The same with the offsets left in, if there are any: a reference may be a tone at zero frequency. */
  readonly raw?: Readings;
}

/** The latest batches, whole. */
export class RecentBatches {
  readonly batches: SnapshotBatch[] = [];
  private snapshots = 0;

  add(batch: SnapshotBatch): void {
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
  private complete = false;
  private readonly rows: Float32Array[] = [];

  constructor(readonly reference: Reference) {}

  /** Whether its span has passed, or it has none, and nothing was heard. */
  get isMissed(): boolean {
    return this.complete && this.rows.length === 0;
  }

  /** For a request: the span may lie in the recent past. */
  static lookingBack(reference: Reference, recent: readonly SnapshotBatch[]): ReferenceWatch {
    const watch = new ReferenceWatch(reference);
    for (const batch of reference.span ? recent : recent.slice(-1)) watch.collect(batch);
    if (watch.complete && !watch.pending) {
      const oldest = recent[0].sequences[0];
      throw new InputError(
        `none of the reference's snapshots is held: the oldest is ${oldest}. Give a later span, or none for the latest batch`,
      );
    }
    return watch;
  }

  sighting(sensors: number, offsets?: ComplexVector): Sighting {
    const samples = joinSamples(this.rows);
    const raw = screenReadings(samples, sensors);
    const { location } = this.reference;
    return offsets
      ? { location, readings: screenReadings(subtracted(samples, offsets), sensors), raw }
      : { location, readings: raw };
  }

  collect({ sequences, samples }: SnapshotBatch): void {
    const { span } = this.reference;
    // A span that was missed stays open, as the sample clock may start again.
    if (this.complete && this.rows.length > 0) return;
    const width = samples.length / sequences.length;
    for (const [t, sequence] of sequences.entries()) {
      const wanted =
        !span ||
        (sequence >= span.first && sequence <= span.last && (sequence - span.first) % BigInt(span.every) === 0n);
      if (!wanted || this.rows.length === MOST_SNAPSHOTS) continue;
      this.rows.push(samples.slice(t * width, (t + 1) * width));
      this.pending = true;
    }
    this.complete = !span || sequences[sequences.length - 1] >= span.last || this.rows.length === MOST_SNAPSHOTS;
  }
}

/** One batch, as it came and screened. */
export interface SnapshotData {
  readonly samples: Float32Array;
  readonly readings: Readings;
  /** A declared source, on which a search may lock even if it is the only one. */
  readonly reference?: Sighting;
}
