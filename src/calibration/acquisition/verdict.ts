import { type ComplexVector, inner, onesVector } from '../../linalg/complex.js';
import { gramOf } from '../../linalg/product.js';
import { dot, orthonormalise } from '../../linalg/real.js';
import { indexSequence } from '../../linalg/sequence.js';
import { range, spread, sum, tabulate } from '../../linalg/statistics.js';
import type { Model } from '../../models/model.js';
import { type Evaluation, evaluate } from '../evaluation.js';
import { fitEvidence } from '../evidence.js';
import { type Readings, reorderSensors } from '../readings.js';
import { equalised, principalLook } from './equalised.js';
import { type Search, sample, searchGains, searchSample } from './search.js';

/** Nats for each sensor that fitting its gain could win from noise, with a wide margin. */
export const EVIDENCE_PER_SENSOR = 3;
/**
 * The model must beat so many scrambled ones, by this share of what it explains beyond one fixed source. Some shuffles
 * keep part of an array's structure by luck, but none of those fits well, so a rough fit gets the stricter test.
 */
const CONTROLS = { clean: { count: 2, margin: 0.4 }, rough: { count: 5, margin: 0.7 } };
const CLEAN_FIT = 0.85;
const QUICK_SNAPSHOTS = 40;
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

  const { count, margin } = found.explained > CLEAN_FIT ? CONTROLS.clean : CONTROLS.rough;
  const control = { ...search, guesses: [onesVector(search.model.sensors)] };
  const beaten = (order: number[], some: Readings): boolean => {
    const ours = evaluate(search.pursuit, some, found.solution).evidence;
    const theirs = searchGains(control, reorderSensors(some, order)).evaluation.evidence;
    return 1 - theirs / ours > (margin * beyond) / found.evidence;
  };
  // A few snapshots flatter the control, so beating it on those is enough, and quick.
  const all = searchSample(readings);
  const samples = all.snapshots.count > 2 * QUICK_SNAPSHOTS ? [sample(readings, QUICK_SNAPSHOTS), all] : [all];
  return scrambles(search.model)
    .slice(0, count)
    .every((order) => samples.some((some) => beaten(order, some)))
    ? 'tested'
    : failure;
}

/** The effective rank of the snapshots, with and without white noise's part, and whether it is lower than noise's. */
function diversity(
  snapshots: readonly ComplexVector[],
  sensors: number,
): { looks: { ofAll: number; ofSignal: number }; structured: boolean } {
  const some = spread(snapshots, 128);
  const pairs = some.length * (some.length - 1);
  const { values } = gramOf(some);
  const coherence = (values.reduce((total, value) => total + value * value, 0) - some.length) / pairs;
  const look = principalLook(some);
  const mainShare = sum(some.map((snapshot) => Math.hypot(...inner(look, snapshot)) ** 2)) / some.length;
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

    .map(({ order }) => order);
}
