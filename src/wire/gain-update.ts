import type {
  BandFindings,
  EvidenceKind,
  LockState,
  ResponseCurve,
  SensorHealth,
  SensorResponse,
} from '../calibration/types.js';
import { InputError, messageOf } from '../errors.js';
import type { ComplexVector } from '../linalg/complex.js';
import { gainlock } from './generated/gainlock.js';
import { curveOf, isSoundCurve } from './response-curve.js';
import { fromLong, toLong } from './uint64.js';

/** The current estimate for one array. A reading is corrected by dividing it by its sensor's gain. */
export interface GainUpdate {
  readonly array: string;
  /** Rises with every update, across restarts too. */
  readonly revision: bigint;
  readonly timeUnixNano: bigint;
  readonly bands: readonly BandGains[];
  /** One for each sensor once enough bands have locked. Empty for one band or a matrix model. */
  readonly responses: readonly (SensorResponse & { readonly id: string })[];
  /** A live daemon sends another update well before this time. Absent if no such promise is made, as in a file. */
  readonly staleAfterUnixNano?: bigint;
  /** The name in the publishing daemon's `_daemon/<name>` topic. */
  readonly daemon?: string;
}

export interface BandGains extends BandFindings {
  /** 0 for a matrix model. */
  readonly frequencyHz: number;
  readonly state: LockState;
  readonly reason: string;
  readonly lastSequence: bigint;
  readonly explained: number;
  readonly anchored: boolean;
  readonly frozen: boolean;
  readonly sensors: readonly SensorGain[];
}

export interface SensorGain {
  readonly id: string;
  readonly re: number;
  readonly im: number;
  readonly amplitudeSigmaDb: number;
  readonly phaseSigmaDeg: number;
  readonly health: SensorHealth;
  /** A constant that was found in its readings and taken out, in their units. */
  readonly offset?: { readonly re: number; readonly im: number };
}

// In the order of the proto's enums, which start at 1.
export const LOCK_STATES: readonly LockState[] = ['acquiring', 'locked', 'holding'];
export const SENSOR_HEALTHS: readonly SensorHealth[] = ['ok', 'dead', 'noisy', 'missing'];
const EVIDENCE_KINDS: readonly EvidenceKind[] = ['sparse', 'spectrum', 'covariance'];

/** Those that have something to say, and no other keys. */
export function findingsOf(findings: BandFindings): BandFindings {
  const { pointingSigmaDeg, evidence, failedCheck, matchesNominal, notices } = findings;
  return {
    ...(pointingSigmaDeg && { pointingSigmaDeg }),
    ...(evidence && { evidence }),
    ...(failedCheck && { failedCheck }),
    ...(matchesNominal && { matchesNominal }),
    ...(notices?.length && { notices }),
  };
}

export function gainsOf(band: Pick<BandGains, 'sensors'>): ComplexVector {
  return {
    re: Float64Array.from(band.sensors, (sensor) => sensor.re),
    im: Float64Array.from(band.sensors, (sensor) => sensor.im),
  };
}

export function encodeGainUpdate(update: GainUpdate): Uint8Array {
  return gainlock.v1.GainUpdate.encode({
    array: update.array,
    revision: toLong(update.revision),
    timeUnixNano: toLong(update.timeUnixNano),
    bands: update.bands.map((band) => ({
      ...band,
      notices: band.notices && [...band.notices],
      state: LOCK_STATES.indexOf(band.state) + 1,
      lastSequence: toLong(band.lastSequence),
      sensors: band.sensors.map((sensor) => ({ ...sensor, health: SENSOR_HEALTHS.indexOf(sensor.health) + 1 })),
    })),
    responses: update.responses.map(({ curve, ...response }) => ({
      ...response,
      curve: curve && curveOf((name) => [...curve[name]]),
    })),
    staleAfterUnixNano: update.staleAfterUnixNano ? toLong(update.staleAfterUnixNano) : undefined,
    daemon: update.daemon,
  }).finish();
}

/** Throws an InputError for bytes that are not an update. An unknown state or health reads as the least trusted. */
export function decodeGainUpdate(bytes: Uint8Array): GainUpdate {
  try {
    const message = gainlock.v1.GainUpdate.decode(bytes);
    const staleAfterUnixNano = fromLong(message.staleAfterUnixNano);
    return {
      array: message.array,
      revision: fromLong(message.revision),
      timeUnixNano: fromLong(message.timeUnixNano),
      bands: message.bands.map(bandFrom),
      responses: message.responses.map((response) => ({
        id: response.id ?? '',
        delaySeconds: response.delaySeconds ?? 0,
        delaySigmaSeconds: response.delaySigmaSeconds ?? 0,
        polarity: response.polarity === -1 ? -1 : 1,
        levelDb: response.levelDb ?? 0,
        ...curveFrom(response.curve),
      })),
      ...(staleAfterUnixNano > 0n && { staleAfterUnixNano }),
      ...(message.daemon && { daemon: message.daemon }),
    };
  } catch (error) {
    throw new InputError(`The payload is not a GainUpdate (${messageOf(error)}).`);
  }
}

function curveFrom(message?: gainlock.v1.ResponseCurve.$Properties | null): { curve?: ResponseCurve } {
  // Seven digits undo the rounding to single precision.
  const curve = message && curveOf((name) => Array.from(message[name] ?? [], (value) => Number(value.toPrecision(7))));
  return curve && isSoundCurve(curve) ? { curve } : {};
}

function bandFrom(band: gainlock.v1.BandGains.$Properties): BandGains {
  const check = band.failedCheck;
  return {
    frequencyHz: band.frequencyHz ?? 0,
    state: LOCK_STATES[(band.state ?? 0) - 1] ?? 'acquiring',
    reason: band.reason ?? '',
    lastSequence: fromLong(band.lastSequence),
    explained: band.explained ?? 0,
    anchored: band.anchored ?? false,
    frozen: band.frozen ?? false,
    ...findingsOf({
      pointingSigmaDeg: band.pointingSigmaDeg ?? 0,
      evidence: EVIDENCE_KINDS.find((kind) => kind === band.evidence),
      failedCheck: check
        ? { name: check.name ?? '', statistic: check.statistic ?? 0, threshold: check.threshold ?? 0 }
        : undefined,
      matchesNominal: band.matchesNominal ?? false,
      notices: band.notices ?? [],
    }),
    sensors: (band.sensors ?? []).map((sensor) => ({
      id: sensor.id ?? '',
      re: sensor.re ?? 0,
      im: sensor.im ?? 0,
      amplitudeSigmaDb: sensor.amplitudeSigmaDb ?? 0,
      phaseSigmaDeg: sensor.phaseSigmaDeg ?? 0,
      health: SENSOR_HEALTHS[(sensor.health ?? 0) - 1] ?? 'missing',
      ...(sensor.offset && { offset: { re: sensor.offset.re ?? 0, im: sensor.offset.im ?? 0 } }),
    })),
  };
}
