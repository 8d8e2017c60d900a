import { indexSequence } from '../../../../linalg/random.js';
import { dot, orthonormalise } from '../../../../linalg/real.js';
import { mean, range, sum, tabulate } from '../../../../linalg/statistics.js';
import type { Model } from '../../../../models/model.js';

const DRAWS = 200;
/** An order that keeps this share of the geometry is all but a symmetry of it, and no rival. */
const SYMMETRIC = 0.9;
/** Up to this many sensors, draws often repeat one another up to a symmetry. */
const FEW_SENSORS = 6;

/** A fixed sequence of channel orders that differ from the declared one, and from each other, by more than a symmetry. */
export function* scrambles({ sensors, coordinates }: Model): Generator<number[]> {
  const next = indexSequence();
  const axes = orthonormalise([new Float64Array(sensors).fill(1), ...coordinates.map((axis) => axis.slice())]).slice(1);
  const seen = new Set<string>();
  for (let draw = 0; draw < DRAWS; draw++) {
    const order = range(sensors);
    for (let i = sensors - 1; i > 0; i--) {
      const j = next(i + 1);
      [order[i], order[j]] = [order[j], order[i]];
    }
    const moved = axes.map((axis) => tabulate(sensors, (i) => axis[order.indexOf(i)]));
    const kept =
      axes.length > 0
        ? sum(axes.flatMap((axis) => moved.map((other) => dot(axis, other) ** 2))) / axes.length
        : mean(order.map((sensor, i) => Number(sensor === i)));
    const key = String(axes.length > 0 && sensors <= FEW_SENSORS ? projector(moved) : order);
    if (kept > SYMMETRIC || seen.has(key)) continue;
    seen.add(key);
    yield order;
  }
}

/** Rounded. Two geometries have the same one if a linear map takes one to the other. */
function projector(axes: readonly Float64Array[]): number[] {
  const sensors = range(axes[0].length);
  return sensors.flatMap((i) => sensors.map((j) => Math.round(100 * sum(axes.map((axis) => axis[i] * axis[j])))));
}
