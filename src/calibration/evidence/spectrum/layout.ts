import { TURN } from '../../../linalg/angles.js';
import { cholesky, solveCholesky } from '../../../linalg/cholesky.js';
import { clamp, mean, range, tabulate } from '../../../linalg/statistics.js';
import { principalAxes } from '../../../models/geometry.js';
import type { Point, Region } from '../../../models/spec.js';
import { Gauge } from '../../gauge/gauge.js';

/** Each sensor is paired with this many of its nearest, so that the work grows as the sensors do. */
const NEIGHBOURS = 7;
/** Lower bins are smeared by the window, and speech has little above the top. */
const BINS = { lowest: 3.5, topHz: 7500, ofRate: 0.44 };
/** Bins are fitted in blocks that span this share of their frequency, and at most this share of the whole range. */
const BLOCK = { relative: 0.16, ofRange: 1 / 28 };

/** Metres: a talker, unless a region says otherwise; and any source. */
const NEAREST_TALKER = 1;
const NEAREST_SOURCE = 0.1;

/** Of a capsule's high-pass filter. Each one's own is fitted as a change from this. */
export const USUAL_CORNER_HZ = 55;

export interface SpectrumSetup {
  /** Metres, and metres per second. */
  readonly positions: readonly Point[];
  readonly speed: number;
  readonly sampleRate: number;
  /** The bands, whose frames are `frameLength` samples long. */
  readonly frequencies: readonly number[];
  readonly frameLength: number;
  readonly clipLevel?: number;
  /** Where the sources are, if they are near. */
  readonly region?: Region;
}

export interface Pair {
  readonly i: number;
  readonly j: number;
  /** The time that sound takes from one to the other. */
  readonly seconds: number;
}

export interface Block {
  readonly first: number;
  readonly end: number;
  readonly hertz: number;
}

/** What is summed, and where. Bins count from the lowest that is used. */
export interface Layout {
  readonly sensors: number;
  readonly sampleRate: number;
  readonly frameLength: number;
  readonly firstBin: number;
  readonly hertz: Float64Array;
  readonly blocks: readonly Block[];
  readonly pairs: readonly Pair[];
  /** Its ramps are the sensors' coordinates, in seconds of travel. */
  readonly gauge: Gauge;
  readonly speed: number;
  /** Metres from the array's centre within which no source is expected. */
  readonly nearest: number;

  /** The time that sound takes to cross the array. */
  readonly transit: number;
}

export function layoutOf({
  positions,
  speed,
  sampleRate,
  frequencies,
  region,
  frameLength: shortest,
}: SpectrumSetup): Layout {
  const frameLength = 2 ** Math.ceil(Math.log2(Math.max(64, shortest)));
  const step = sampleRate / frameLength;
  const firstBin = Math.ceil(BINS.lowest);
  const top = Math.min(BINS.ofRate * sampleRate, Math.max(BINS.topHz, 1.1 * Math.max(...frequencies)));
  const hertz = tabulate(Math.floor(top / step) - firstBin + 1, (k) => (firstBin + k) * step);
  const blocks: Block[] = [];
  for (let first = 0; first < hertz.length; ) {
    const width = Math.max(1, Math.round(Math.min(BLOCK.relative * (firstBin + first), BLOCK.ofRange * hertz.length)));
    const end = Math.min(hertz.length, first + width);
    blocks.push({ first, end, hertz: mean(hertz.subarray(first, end)) });
    first = end;
  }
  const between = (i: number, j: number): number =>
    Math.hypot(...positions[i].map((x, axis) => x - positions[j][axis])) / speed;
  const { coordinates } = principalAxes(positions, speed / top);
  const sensors = positions.length;
  return {
    sensors,
    sampleRate,
    frameLength,
    firstBin,
    hertz,
    blocks,
    pairs: pairsOf(sensors, between),
    gauge: new Gauge(
      sensors,
      coordinates.map((axis) => axis.map((value) => value / top)),
    ),
    speed,
    nearest: region ? distanceTo(region, positions) : NEAREST_TALKER,
    transit: Math.max(...range(sensors).map((i) => Math.max(...range(sensors).map((j) => between(i, j))))),
  };
}

function distanceTo({ x, y, z }: Region, positions: readonly Point[]): number {
  const gaps = [x, y, z].map(([low, high], axis) => {
    const centre = mean(positions.map((position) => position[axis]));
    return centre - clamp(centre, low, high);
  });
  return Math.max(NEAREST_SOURCE, Math.hypot(...gaps));
}

/** The nearest neighbours, and the shortest links that join all the sensors up (Prim's tree). */
function pairsOf(sensors: number, between: (i: number, j: number) => number): Pair[] {
  const pairs = new Map<number, Pair>();
  const link = (a: number, b: number): void => {
    const [i, j] = [Math.min(a, b), Math.max(a, b)];
    pairs.set(i * sensors + j, { i, j, seconds: between(i, j) });
  };
  const nearest = range(sensors).fill(0);
  const outside = new Set(range(sensors).slice(1));
  while (outside.size > 0) {
    const next = [...outside].reduce((a, b) => (between(b, nearest[b]) < between(a, nearest[a]) ? b : a));
    link(next, nearest[next]);
    outside.delete(next);
    for (const other of outside) if (between(other, next) < between(other, nearest[other])) nearest[other] = next;
  }
  for (const i of range(sensors)) {
    const others = range(sensors).filter((j) => j !== i);
    for (const j of others.sort((a, b) => between(i, a) - between(i, b)).slice(0, NEIGHBOURS)) link(i, j);
  }
  return [...pairs.values()];
}

/** The coherence of a diffuse field between two points that are so many seconds apart. */
export function diffuseCoherence(hertz: number, seconds: number): number {
  const angle = TURN * hertz * seconds;
  return angle === 0 ? 1 : Math.sin(angle) / angle;
}

/** The values at the sensors whose differences across the pairs fit best, with no mean. Unlinked sensors get 0. */
export function solveDifferences(
  { sensors, pairs }: Layout,
  differences: Float64Array,
  weights: Float64Array,
): Float64Array {
  const normal = new Float64Array(sensors * sensors);
  const right = new Float64Array(sensors);
  for (const [p, { i, j }] of pairs.entries()) {
    normal[i * sensors + i] += weights[p];
    normal[j * sensors + j] += weights[p];
    normal[j * sensors + i] -= weights[p];
    right[i] += weights[p] * differences[p];
    right[j] -= weights[p] * differences[p];
  }
  const ridge = 1e-6 * mean(weights) + 1e-30;
  for (let i = 0; i < sensors; i++) normal[i * sensors + i] += ridge;
  const factor = cholesky(normal, sensors);
  return factor ? solveCholesky(factor, right) : new Float64Array(sensors);
}

/** For each sensor, the largest size of a value among its pairs. */
export function bestOfPairs({ sensors, pairs }: Layout, values: ArrayLike<number>): Float64Array {
  const best = new Float64Array(sensors);
  for (const [p, { i, j }] of pairs.entries())
    for (const sensor of [i, j]) best[sensor] = Math.max(best[sensor], Math.abs(values[p]));
  return best;
}
