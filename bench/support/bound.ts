// The Cramer-Rao bound on the log gains, for an estimator that is told which sources sound in each snapshot.
// Amplitudes come first, then phases. It uses the simulator's waves, and none of the estimator.
import { axesOf } from '../../simulators/ramp-search.js';
import { cholesky, solveCholesky } from '../../src/linalg/cholesky.js';
import { powers, times, zeroVector } from '../../src/linalg/complex.js';
import { combine, dot, orthonormalise, projectOff } from '../../src/linalg/real.js';
import { range, sum, tabulate } from '../../src/linalg/statistics.js';

const NUDGE = 1e-6;

const flat = ({ re, im }) => Float64Array.of(...re, ...im);

/** The scene, and the sources that it has sounded in each snapshot. */
export function recorded(scene) {
  const snapshots = [];
  const draw = (random) => {
    snapshots.push([]);
    return scene.draw(random);
  };
  const add = (field, band, location, re, im) => {
    snapshots.at(-1)?.push({ location, re, im });
    scene.add(field, band, location, re, im);
  };
  return { scene: { ...scene, draw, add }, latest: (count) => snapshots.splice(0).slice(-count) };
}

/** The Fisher information of one block, row by row. */
export function informationOf(scene, sources, { samples, truth }) {
  const { sensors, models } = scene;
  const size = 2 * sensors;
  const heard = (...parts) => {
    const field = zeroVector(sensors);
    for (const { location, re, im } of parts) scene.add(field, 0, location, re, im);
    return times(field, truth);
  };
  const slopes = (source) =>
    range(models[0].matrix ? 0 : 2).map((axis) => {
      const location = source.location.with(axis, source.location[axis] + NUDGE);
      return heard({ ...source, location }, { ...source, re: -source.re, im: -source.im });
    });
  const rows = range(size).map(() => new Float64Array(size));
  let noise = 0;
  for (const [t, some] of sources.entries()) {
    const { re, im } = heard(...some);
    for (let i = 0; i < sensors; i++) {
      noise += (samples[size * t + 2 * i] - re[i]) ** 2 + (samples[size * t + 2 * i + 1] - im[i]) ** 2;
      for (const k of [i, sensors + i]) rows[k][k] += re[i] ** 2 + im[i] ** 2;
    }
    const moves = some.flatMap((source) => [
      heard({ ...source, re: 1, im: 0 }),
      heard({ ...source, re: 0, im: 1 }),
      ...slopes(source),
    ]);
    for (const unit of orthonormalise(moves.map(flat))) {
      const along = tabulate(size, (k) => {
        const i = k % sensors;
        return k < sensors ? re[i] * unit[i] + im[i] * unit[sensors + i] : re[i] * unit[sensors + i] - im[i] * unit[i];
      });
      for (const [k, row] of rows.entries()) for (let l = 0; l < size; l++) row[l] -= along[k] * along[l];
    }
  }
  return rows.map((row) => row.map((value) => (2 * value * sensors * sources.length) / noise));
}

export function inverseOf(rows) {
  const factor = cholesky(Float64Array.from(rows.flatMap((row) => [...row])), rows.length);
  return rows.map((_, k) =>
    solveCholesky(
      factor,
      tabulate(rows.length, (l) => Number(k === l)),
    ),
  );
}

export function plusDiagonal(rows, amount) {
  return rows.map((row, k) => row.with(k, row[k] + amount));
}

/** The mean squared error that a covariance stands for, weighted by the sensors' powers, with the scale and ramp removed. */
export function expectedError(model, truth, covariance) {
  const size = covariance.length;
  const sensors = size / 2;
  const power = powers(truth);
  const roots = tabulate(size, (k) => Math.sqrt(power[k % sensors] / sum(power)));
  const ones = new Float64Array(sensors).fill(1);
  const phases = [ones, ...axesOf(model)].map((pattern) =>
    roots.map((root, k) => (k < sensors ? 0 : root * pattern[k - sensors])),
  );
  const hidden = orthonormalise([roots.map((root, k) => (k < sensors ? root : 0)), ...phases]);
  return sum(
    range(size).map((k) => {
      const unit = tabulate(size, (l) => Number(k === l));
      projectOff(unit, hidden);
      const probe = unit.map((value, l) => value * roots[l]);
      return dot(probe, combine(covariance, probe, size));
    }),
  );
}
