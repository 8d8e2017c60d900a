import { InputError } from '../../errors.js';
import { addScaled, combine, dot, orthonormalise } from '../../linalg/real.js';
import { mean, subsample, sum, tabulate } from '../../linalg/statistics.js';
import type { Point } from '../../models/spec.js';
import type { SteeringModel } from '../../models/steering.js';
import { joinSamples } from '../evidence/sparse/acquire/pool.js';
import type { BatchFit } from '../evidence/sparse/fit/batch-fit.js';
import type { Reference, SnapshotBatch } from '../types.js';

/** More snapshots than this add nothing that a real array's direction errors leave. */
const MOST_SNAPSHOTS = 1024;
const MOST_SOURCES = 400;

/** Gathers a reference's snapshots as they pass. */
export class ReferenceWatch {
  /** Whether it holds snapshots that the anchor does not yet rest on. */
  pending = false;
  private complete = false;
  private readonly rows: Float32Array[] = [];

  constructor(readonly reference: Reference) {}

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

  get samples(): Float32Array {
    return joinSamples(this.rows);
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

export interface Anchor {
  /** Phases to add to the gains, which move the reference to where it is said to be. */
  readonly pattern: Float64Array;
  /** The variance that the reference's own error adds to each phase. */
  readonly variance: Float64Array;
}

/** From a fit of the reference's snapshots. Undefined if they hold no source. */
export function anchorOn(
  model: SteeringModel,
  location: Point,
  { fit, informative }: BatchFit,
  directionVariance: number,
): Anchor | undefined {
  const sources = subsample(informative, MOST_SOURCES)
    .flatMap(fit.sourcesOf)
    .map(({ parameters, re, im }) => {
      const phases = model.phases(parameters);
      const centre = mean(phases);
      const { re: atomRe, im: atomIm } = model.atom(parameters);
      const strength =
        (re ** 2 + im ** 2) * mean(fit.weights.map((weight, i) => weight * (atomRe[i] ** 2 + atomIm[i] ** 2)));
      return { phases: phases.map((phase) => phase - centre), strength };
    })
    .sort((a, b) => b.strength - a.strength)
    .slice(0, MOST_SOURCES);
  if (sources.length === 0) return undefined;

  // Sightings whose phases differ by under a radian rms are of one source.
  const groups = sources.map(({ phases }) =>
    sources.filter(
      (other) => dot(phases, phases) + dot(other.phases, other.phases) - 2 * dot(phases, other.phases) < model.sensors,
    ),
  );
  const strengths = groups.map((group) => sum(group.map(({ strength }) => strength)));
  const strongest = Math.max(...strengths);
  const offset = model.phases(model.parametersOf(location)).map((phase) => -phase);
  for (const { phases, strength } of groups[strengths.indexOf(strongest)])
    addScaled(offset, strength / strongest, phases);

  const basis = orthonormalise(model.ambiguities.map((pattern) => pattern.slice()));
  const error = (1 / strongest + directionVariance) / 2;
  return {
    pattern: combine(
      basis,
      basis.map((unit) => dot(unit, offset)),
      model.sensors,
    ),
    variance: tabulate(model.sensors, (i) => error * sum(basis.map((unit) => unit[i] ** 2))),
  };
}
