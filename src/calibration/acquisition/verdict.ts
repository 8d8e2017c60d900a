import { inner, onesVector, squaredNorm } from '../../linalg/complex.js';
import { gramOf } from '../../linalg/product.js';
import { dot, orthonormalise } from '../../linalg/real.js';
import { indexSequence } from '../../linalg/sequence.js';
import { range, spread, sum, tabulate } from '../../linalg/statistics.js';
import type { Model } from '../../models/model.js';
import type { Evaluation } from '../evaluation.js';
import { fitEvidence } from '../evidence.js';
import { type Readings, reorderSensors } from '../readings.js';
import { equalised, principalLook } from './equalised.js';
import { type Search, searchGains, searchSample } from './search.js';

/** Nats for each sensor that fitting its gain could win from noise, with a wide margin. */
export const EVIDENCE_PER_SENSOR = 3;
/** The model must beat a scrambled one by this share of what it explains beyond one fixed source. */
const CONTROL_MARGIN = 0.5;
const CONTROLS = 2;
/** With this many nats a reading beyond one fixed source, on this many distinct looks, no scrambling comes near. */
const BEYOND_DOUBT = { evidence: 1, looks: 6 };
/** One vector explains a fixed source's snapshots to within this share of what the model does. */
const ONE_SOURCE_SHARE = 0.9;

export type Verdict = 'tested' | 'one-source' | 'no-signal' | 'misfit';

/**
 * Whether the data put the model to a test, and it passed. Free gains make any one fixed source fit any geometry, so
 * only what is explained beyond the main one counts. Then the whole search is repeated with the channels scrambled:
 * noise, a wrong geometry and too few sources all fit that control about as well.
 */
export function judge(search: Search, readings: Readings, found: Evaluation): Verdict {
  const sensors = sum(readings.power.map((power) => Number(power > 0)));
  const snapshots = equalised(searchSample(readings));
  const needed = EVIDENCE_PER_SENSOR * sensors;
  const look = principalLook(snapshots, found.evidence > needed ? found.snapshotEvidence : undefined);
  const fixed = tabulate(snapshots.length, (t) => {
    const present = snapshots[t].re.map((re, i) => Number(re !== 0 || snapshots[t].im[i] !== 0));
    const reach = dot(
      present,
      look.re.map((re, i) => re ** 2 + look.im[i] ** 2),
    );
    const [re, im] = inner(look, snapshots[t]);
    return fitEvidence(sum(present), 1, 1 - (re ** 2 + im ** 2) / reach);
  });
  const surplus = fixed.map((evidence, t) => Math.max(0, found.snapshotEvidence[t] - evidence));
  // The gains can also be spent on fitting any one snapshot.
  const beyond = sum(surplus) - Math.max(...surplus);

  const { looks, structured } = diversity(snapshots, sensors);
  const oneSource = sum(fixed) > Math.max(needed + snapshots.length, ONE_SOURCE_SHARE * found.evidence) && structured;
  const failure = oneSource && looks.ofSignal < 1.5 ? 'one-source' : structured ? 'misfit' : 'no-signal';
  if (beyond < needed) return failure;
  if (beyond > BEYOND_DOUBT.evidence * sensors * snapshots.length && looks.ofAll > BEYOND_DOUBT.looks) return 'tested';

  const control = { ...search, guesses: [onesVector(search.model.sensors)] };
  const beaten = (order: number[]): boolean =>
    found.evidence - searchGains(control, reorderSensors(readings, order)).evaluation.evidence >
    CONTROL_MARGIN * beyond;
  return scrambles(search.model).every(beaten) ? 'tested' : failure;
}

/** The effective rank of the snapshots, with and without white noise's part, and whether it is lower than noise's. */
function diversity(
  snapshots: ReturnType<typeof equalised>,
  sensors: number,
): { looks: { ofAll: number; ofSignal: number }; structured: boolean } {
  const some = spread(snapshots, 128);
  const pairs = some.length * (some.length - 1);
  const { values } = gramOf(some);
  const coherence = (values.reduce((total, value) => total + value * value, 0) - some.length) / pairs;
  const look = principalLook(some);
  const mainShare =
    sum(
      some.map((snapshot) => squaredNorm({ re: Float64Array.from(inner(look, snapshot)), im: new Float64Array(2) })),
    ) / some.length;
  const excess = coherence - 1 / sensors;
  return {
    looks: { ofAll: 1 / coherence, ofSignal: excess / (mainShare - 1 / sensors) ** 2 },
    structured: excess * sensors > 0.05 + 6 / Math.sqrt(pairs),
  };
}

/** Fixed channel orders. A symmetry of the array would be no control, so the least symmetric of several are taken. */
function scrambles(model: Model): number[][] {
  const next = indexSequence();
  const axes = orthonormalise([
    new Float64Array(model.sensors).fill(1),
    ...(model.type === 'matrix' ? [] : model.coordinates).map((axis) => axis.slice()),
  ]);
  const orders = range(16).map(() => {
    const order = range(model.sensors);
    for (let i = order.length - 1; i > 0; i--) {
      const j = next(i + 1);
      [order[i], order[j]] = [order[j], order[i]];
    }
    const moved = axes.map((axis) => tabulate(order.length, (i) => axis[order[i]]));
    const kept = order.filter((sensor, i) => sensor === i).length / order.length;
    return { order, likeness: kept + sum(axes.flatMap((axis) => moved.map((other) => dot(axis, other) ** 2))) };
  });
  return orders
    .sort((a, b) => a.likeness - b.likeness)
    .slice(0, CONTROLS)
    .map(({ order }) => order);
}
