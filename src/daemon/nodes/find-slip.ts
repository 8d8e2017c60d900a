export const LONGEST_SLIP = 64;
/** Snapshots that a search needs. */
export const SLIP_WINDOW = 6 * LONGEST_SLIP;
const SENSORS_A_SIDE = 16;
const PAIRS = 4;
/** Unrelated readings score about 7 in all, and this less than once in a million lags. */
const CONVINCING_SCORE = 55;

/** re, im of one value for each snapshot. */
type Series = Float64Array;

/** Whole snapshots, as on the wire. */
export interface SnapshotWindow {
  readonly samples: Float32Array;
  readonly sensors: number;
}

/**
 * By how many snapshots a node's numbers are too low, going by when its sensors and the others hear the same thing: 0
 * if they are in step, and undefined if the readings do not show. It compares loudness, which any sensor shares with
 * any other, and the phases of a few pairs, which serve for sources of steady loudness. Neither depends on the gains.
 */
export function findSlip(
  window: SnapshotWindow,
  own: readonly number[],
  others: readonly number[],
): number | undefined {
  const [ours, theirs] = [spread(own, SENSORS_A_SIDE), spread(others, SENSORS_A_SIDE)];
  const pairs = [
    [loudness(window, ours), loudness(window, theirs)],
    ...spread(theirs, PAIRS).map((other, k) => [phases(window, ours[k % ours.length]), phases(window, other)]),
  ].map((pair) => pair.map(changesIn));
  const scores = Array.from({ length: 2 * LONGEST_SLIP + 1 }, (_, index) =>
    pairs.reduce((sum, [a, b]) => sum + agreement(a, b, index - LONGEST_SLIP), 0),
  );
  const best = Math.max(...scores);
  if (best < CONVINCING_SCORE) return undefined;
  // A periodic source agrees at many lags, and no slip is then the simplest account.
  return scores[LONGEST_SLIP] > best / 2 ? 0 : scores.indexOf(best) - LONGEST_SLIP;
}

function spread(sensors: readonly number[], most: number): number[] {
  const count = Math.min(most, sensors.length);
  return Array.from({ length: count }, (_, k) => sensors[Math.floor((k * sensors.length) / count)]);
}

function readingsOf({ samples, sensors }: SnapshotWindow, sensor: number): Series {
  return Float64Array.from(
    { length: samples.length / sensors },
    (_, at) => samples[2 * (sensors * (at >> 1) + sensor) + (at & 1)],
  );
}

function phases(window: SnapshotWindow, sensor: number): Series {
  return readingsOf(window, sensor).map((value, at, all) => value / Math.hypot(value, all[at ^ 1]));
}

/** The sum of the sensors' log powers, so that each has the same say. */
function loudness(window: SnapshotWindow, sensors: readonly number[]): Series {
  const total = new Float64Array(window.samples.length / window.sensors);
  for (const sensor of sensors) {
    const readings = readingsOf(window, sensor);
    const levels = readings.map((value, at) => (at & 1 ? 0 : Math.log(value ** 2 + readings[at + 1] ** 2)));
    // A sensor that is absent or dead throughout must not blank the others.
    if (levels.some((level) => level !== 0 && Number.isFinite(level)))
      for (const at of total.keys()) total[at] += levels[at];
  }
  return total;
}

/** From one snapshot to the next, with unit power. Whatever changes slowly would agree at every lag. */
function changesIn(series: Series): Series {
  const changes = series
    .map((value, at) => value - series[at - 2])
    .map((value) => (Number.isFinite(value) ? value : 0));
  const size = Math.sqrt(changes.reduce((sum, value) => sum + value * value, 0));
  return changes.map((value) => (size > 0 ? value / size : 0));
}

/** The squared correlation of a[t] with b[t + lag], times the number of snapshots. */
function agreement(a: Series, b: Series, lag: number): number {
  let [re, im] = [0, 0];
  for (let at = Math.max(0, -2 * lag), end = a.length - Math.max(0, 2 * lag); at < end; at += 2) {
    const other = at + 2 * lag;
    re += a[at] * b[other] + a[at + 1] * b[other + 1];
    im += a[at + 1] * b[other] - a[at] * b[other + 1];
  }
  return ((re * re + im * im) * a.length) / 2;
}
