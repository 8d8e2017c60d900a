import type { Point } from '../models/spec.js';
import type { ArrayDescription } from '../wire/messages.js';

/** A flat slice through the places that a source can be. */
export interface Plane {
  /** The coordinates that run across and up the picture: 0 for x, 1 for y, 2 for z. */
  readonly axes: readonly [number, number];
  /** The direction or position at a point of the picture, where both arguments run from 0 to 1. */
  locate(across: number, up: number): Point;
}

/** The two coordinates along which the points spread most, in their usual order. */
export function widestAxes(points: readonly Point[]): [number, number] {
  const extents = [0, 1, 2].map((axis) => {
    const values = points.map((point) => point[axis]);
    return Math.max(...values) - Math.min(...values);
  });
  const narrowest = extents.lastIndexOf(Math.min(...extents));
  return [narrowest === 0 ? 1 : 0, narrowest === 2 ? 1 : 2];
}

/** Near field: the middle of the region. Far field: the half of the sky that the array faces, in direction cosines up to `reach`. */
export function planeOf({ positions, region }: ArrayDescription, reach = 1): Plane {
  const corner = (end: 0 | 1): Point => (region ? [region.x[end], region.y[end], region.z[end]] : [0, 0, 0]);
  const [low, high] = [corner(0), corner(1)];
  const axes = widestAxes(region ? [low, high] : positions);
  return {
    axes,
    locate(across, up) {
      const height = Math.sqrt(Math.max(0, 1 - reach ** 2 * ((2 * across - 1) ** 2 + (2 * up - 1) ** 2)));
      const coordinate = (axis: number): number => {
        const share = [across, up][axes.indexOf(axis)];
        if (region) return low[axis] + (share ?? 0.5) * (high[axis] - low[axis]);
        return share === undefined ? height : reach * (2 * share - 1);
      };
      return [coordinate(0), coordinate(1), coordinate(2)];
    },
  };
}

/**
 * For each snapshot z, a size x size picture of |a^H z|^2 / (|a|^2 |z|^2): the share of its power that one source at
 * that place would explain. Rows run from the top. The first snapshot's NaN readings are left out of all of them.
 */
export function beamMaps(
  description: ArrayDescription,
  band: number,
  snapshots: readonly Float32Array[],
  size: number,
  reach = 1,
): Float32Array[] {
  const { positions, region, speed, frequenciesHz } = description;
  const wavenumber = (2 * Math.PI * frequenciesHz[band]) / speed;
  const plane = planeOf(description, reach);
  const used = [...positions.keys()].filter((i) => Number.isFinite(snapshots[0][2 * i] + snapshots[0][2 * i + 1]));
  const powers = snapshots.map((z) => used.reduce((sum, i) => sum + z[2 * i] ** 2 + z[2 * i + 1] ** 2, 0));
  const maps = snapshots.map(() => new Float32Array(size * size));
  const atom = new Float64Array(2 * positions.length);

  for (let pixel = 0; pixel < size * size; pixel++) {
    const [x, y, z] = plane.locate(((pixel % size) + 0.5) / size, 1 - (Math.floor(pixel / size) + 0.5) / size);
    let atomPower = 0;
    for (const i of used) {
      const p = positions[i];
      const path = region
        ? Math.sqrt((p[0] - x) ** 2 + (p[1] - y) ** 2 + (p[2] - z) ** 2)
        : -(p[0] * x + p[1] * y + p[2] * z);
      const amplitude = region ? 1 / path : 1;
      atom[2 * i] = amplitude * Math.cos(wavenumber * path);
      atom[2 * i + 1] = -amplitude * Math.sin(wavenumber * path);
      atomPower += amplitude * amplitude;
    }
    for (const [k, readings] of snapshots.entries()) {
      let re = 0;
      let im = 0;
      for (const i of used) {
        re += atom[2 * i] * readings[2 * i] + atom[2 * i + 1] * readings[2 * i + 1];
        im += atom[2 * i] * readings[2 * i + 1] - atom[2 * i + 1] * readings[2 * i];
      }
      maps[k][pixel] = (re * re + im * im) / (atomPower * powers[k]) || 0;
    }
  }
  return maps;
}
