import { CURVE_POINTS } from '../calibration/evidence/spectrum/findings.js';
import { MOST_PEAKS } from '../calibration/pointing/nominal.js';
import { MOST_PLACES } from '../calibration/pointing/places.js';
import type { BandMemory, PointingMemory, SensorResponse } from '../calibration/types.js';
import type { ArrayConfig } from '../config/types.js';
import { LIMITS } from '../limits.js';
import { type BandGains, encodeGainUpdate, type GainUpdate } from '../wire/gain-update.js';
import { gainUpdateToJson } from '../wire/gain-update-json.js';
import { curveOf } from '../wire/response-curve.js';
import { encodeState, fingerprintOf } from './state/format.js';

/** As long as a number of its kind is printed, but for a few. */
const NUMBER = -0.012345678901234567;
const COUNT = 10n ** 18n;
const TEXT = 'x'.repeat(200);
/** What a stored ledger holds at most: so many readings, in no fewer and no more directions than these. */
const LEDGER = { readings: 2048, leastCells: 12, mostCells: 128 };

const USUAL_POINTS = 20;

/** Bytes. */
export interface MessageSizes {
  readonly gains: number;
  readonly gainsJson: number;
  readonly state: number;
}

/**
 * The retained messages that grow with the array, once every band has locked. `most` has every optional part as well,
 * such as offsets and errors that depend on direction.
 */
export function messageSizes(array: ArrayConfig): { usual: MessageSizes; most: MessageSizes } {
  const [usual, most] = [false, true].map((isFull) => {
    const update = sampleUpdate(array, isFull);
    return {
      gains: encodeGainUpdate(update).length,
      gainsJson: Buffer.byteLength(JSON.stringify(gainUpdateToJson(update))),
      state: sampleState(array, isFull).length,
    };
  });
  return { usual, most };
}

function sampleResponses({ sensorIds, bands, sampleRate, centreHz }: ArrayConfig, isFull: boolean): SensorResponse[] {
  const hasCurves = sampleRate !== undefined && centreHz === undefined && sensorIds.length <= LIMITS.spectrumSensors;
  const curve = curveOf(() => Array(isFull ? CURVE_POINTS.most + bands.length : USUAL_POINTS).fill(-1.234));
  const response = {
    delaySeconds: NUMBER / 100,
    delaySigmaSeconds: NUMBER / 100,
    polarity: -1,
    levelDb: NUMBER,
  } as const;
  return hasCurves || bands.length > 1 ? sensorIds.map(() => ({ ...response, ...(hasCurves && { curve }) })) : [];
}

function sampleUpdate(array: ArrayConfig, isFull: boolean): GainUpdate {
  const { id, sensorIds, bands } = array;
  const gain = { re: NUMBER, im: NUMBER };
  const band: BandGains = {
    frequencyHz: NUMBER,
    state: 'locked',
    reason: '',
    lastSequence: COUNT,
    explained: NUMBER,
    anchored: false,
    frozen: false,
    ...(bands[0].model.type !== 'matrix' && { pointingSigmaDeg: -NUMBER }),
    evidence: 'sparse',
    sensors: sensorIds.map((sensor) => ({
      id: sensor,
      ...gain,
      amplitudeSigmaDb: -NUMBER,
      phaseSigmaDeg: -NUMBER,
      ...(isFull ? { health: 'missing', offset: gain } : { health: 'ok' }),
    })),
    ...(isFull && {
      reason: TEXT,
      failedCheck: { name: TEXT.slice(0, 50), statistic: NUMBER, threshold: NUMBER },
      matchesNominal: true,
      notices: [TEXT, TEXT],
    }),
  };
  return {
    array: id,
    revision: COUNT,
    timeUnixNano: COUNT,
    staleAfterUnixNano: COUNT,
    daemon: TEXT.slice(0, 64),
    bands: bands.map(() => band),
    responses: sampleResponses(array, isFull).map((response, i) => ({ id: sensorIds[i], ...response })),
  };
}

function samplePointing(isFull: boolean): PointingMemory {
  const axes = isFull ? 3 : 2;
  const [vector, brief] = [Array<number>(axes).fill(NUMBER), Array<number>(axes).fill(-0.12345)];
  const fix = { centre: vector, variance: vector, drift: NUMBER };
  const peaks = Array(isFull ? MOST_PEAKS : MOST_PEAKS / 4).fill([...brief, ...brief.fill(0.00012345), 12.345]);
  return {
    shift: vector,
    variance: NUMBER,
    moves: 1,
    places: Array(MOST_PLACES).fill([...Array(axes).fill(-0.12345), 0.0012345, 123]),
    roughness: NUMBER,
    prior: { peaks, scatter: NUMBER, drift: NUMBER },
    ...(isFull && { reference: fix, measured: fix }),
  };
}

function sampleState(array: ArrayConfig, isFull: boolean): string {
  const { sensorIds, bands } = array;
  const [values, variances] = [NUMBER, -NUMBER / 1000].map((value) => sensorIds.map(() => value));
  const error = Array<number>(2 * sensorIds.length).fill(-100);
  const cells = Math.min(LEDGER.mostCells, Math.max(LEDGER.leastCells, Math.ceil(LEDGER.readings / sensorIds.length)));
  const cell = { place: [-0.1234, -0.1234, -0.1234], error, noise: 0.0001234, freshness: 0.1234 };
  const memory: BandMemory = {
    epoch: 1,
    evidence: 'sparse',
    explained: NUMBER,
    matchesNominal: false,
    anchored: false,
    frozen: false,
    lastSequence: String(COUNT),
    driftVariance: NUMBER,
    directionVariance: NUMBER,
    logAmplitude: values,
    phase: values,
    logAmplitudeVariance: variances,
    phaseVariance: variances,
    health: sensorIds.map(() => (isFull ? 'missing' : 'ok')),
    ...(bands[0].model.type !== 'matrix' && { pointing: samplePointing(isFull) }),
    ...(isFull && {
      ledger: { variance: NUMBER, retired: { weight: NUMBER, error }, cells: Array(cells).fill(cell) },
      systematicVariance: { amplitude: variances, phase: variances },
      towardNominal: { re: variances, im: variances },
      anchorVariance: variances,
      offsets: { re: values, im: values },
      notices: [TEXT, TEXT],
      skyCentre: [NUMBER, NUMBER, NUMBER],
    }),
  };
  const gauge = { epoch: 1, joined: true, logScale: NUMBER, phase: values };
  return encodeState({
    fingerprint: fingerprintOf(array),
    revision: COUNT,
    timeUnixNano: COUNT,
    memories: bands.map(() => memory),
    whole: {
      gauges: bands.map(() => (bands.length > 1 ? gauge : { ...gauge, phase: [] })),
      responses: sampleResponses(array, isFull),
    },
  });
}
