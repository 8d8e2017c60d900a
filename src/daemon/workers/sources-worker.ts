import { constants, setPriority } from 'node:os';
import { Layout } from '../../calibration/evidence/covariance/layout.js';
import { locateSources } from '../../calibration/evidence/covariance/locate.js';
import { divideByGains } from '../../correction/divide.js';
import { type ComplexVector, zeroVector } from '../../linalg/complex.js';
import { createModel } from '../../models/model.js';
import type { ModelSpec } from '../../models/spec.js';
import type { Batch } from '../../pipeline/types.js';
import type { RecoveryMethod } from '../../recovery/methods/names.js';
import { createSourceRecoverer } from '../../recovery/recoverer.js';
import type { SourceRecoverer, Sources } from '../../recovery/sources.js';
import type { Coefficient, RecoveredSnapshot } from '../../wire/messages.js';

const BATCH_BUDGET_MS = 250;
const SNAPSHOT_BUDGET_MS = 2000;

export interface SourcesTask {
  readonly key: string;
  /** Needed whenever the reply was undefined. */
  readonly open?: { readonly model: ModelSpec; readonly method: RecoveryMethod };
  readonly batch: Batch;
  /** The sources are too weak for one snapshot, so they are sought in the batch's covariance. */
  readonly pooled?: boolean;
  /** NaN for a sensor to leave out. */
  readonly gains: ComplexVector;
}

// On Linux a priority belongs to the thread, so the gains get the cores first. Elsewhere it would slow the whole daemon.
if (process.platform === 'linux') {
  try {
    setPriority(constants.priority.PRIORITY_LOW);
  } catch {
    // A sandbox may forbid it; the thread then runs as the others do.
  }
}

/** Each way of finding sources is set up when it is first needed. */
const bands = new Map<string, Required<SourcesTask>['open'] & { recoverer?: SourceRecoverer; layout?: Layout }>();

/** Recovers the batch's newest snapshots, as many as the time allows and at least one. */
export default function recoverBatch({
  key,
  open,
  batch,
  pooled,
  gains,
}: SourcesTask): RecoveredSnapshot[] | undefined {
  const now = (): number => performance.now();
  if (open) bands.set(key, { ...open });
  const band = bands.get(key);
  if (!band) return undefined;
  if (pooled || !('samples' in batch)) {
    const model = band.layout?.model ?? createModel(band.model);
    if (model.matrix) return [];
    band.layout ??= new Layout(model);
    const sequence = String('samples' in batch ? batch.sequences[0] : batch.firstSequence);
    return [{ sequence, sources: locateSources(band.layout, batch, gains) }];
  }
  band.recoverer ??= createSourceRecoverer(band.model, band.method, { time: { maxMs: SNAPSHOT_BUDGET_MS, now } });
  const { recoverer } = band;
  const corrected = divideByGains(batch.samples, gains);
  const sensors = gains.re.length;
  const snapshot = zeroVector(sensors);
  const recovered: RecoveredSnapshot[] = [];
  const deadline = now() + BATCH_BUDGET_MS;
  for (let row = batch.sequences.length - 1; row >= 0 && (recovered.length === 0 || now() < deadline); row--) {
    for (let sensor = 0; sensor < sensors; sensor++) {
      snapshot.re[sensor] = corrected[2 * (row * sensors + sensor)];
      snapshot.im[sensor] = corrected[2 * (row * sensors + sensor) + 1];
    }
    recovered.push(describe(String(batch.sequences[row]), recoverer.recover(snapshot, gains).estimate));
  }
  return recovered.reverse();
}

function describe(sequence: string, found: Sources): RecoveredSnapshot {
  if (found.type !== 'coefficients') return { sequence, sources: found.sources };
  const { re, im } = found.coefficients;
  const coefficients: Coefficient[] = [];
  for (let index = 0; index < re.length; index++) {
    if (re[index] !== 0 || im[index] !== 0) coefficients.push({ index, re: re[index], im: im[index] });
  }
  return { sequence, coefficients };
}
