import type { ComplexMatrix, ComplexVector } from '../src/linalg/complex.js';
import type { Interval, ModelSpec, Point, Region } from '../src/models/spec.js';
import { gaussianMatrix } from './complex.js';
import { direction, FREQUENCY, SPEED } from './geometry.js';
import type { Random } from './random.js';

export interface Source {
  /** Far field: the unit vector toward it. Near field: its position. Matrix: [column, 0, 0]. */
  readonly location: Point;
  /** The rms size of its coefficient. */
  readonly level: number;
  /** Whether the coefficient always has that size, like a tone, or is Gaussian, like noise. */
  readonly steady?: boolean;
}

/** What an array with perfect sensors would hear. */
export interface Scene {
  readonly sensors: number;
  /** What the calibrator is told: one for each band. */
  readonly models: readonly ModelSpec[];
  /** Somewhere that a source may be. */
  place(random: Random): Point;
  /** The sources of one snapshot, which all bands share. */
  draw(random: Random): Source[];
  /** Adds (re + j im) times the array's response to a source at `location`. */
  add(field: ComplexVector, band: number, location: Point, re: number, im: number): void;
}

export interface WaveOptions {
  readonly positions: readonly Point[];
  /** One band at 2 kHz by default. */
  readonly frequencies?: readonly number[];
  readonly speed?: number;
  /** The fewest and most sources in a snapshot; one to three by default. */
  readonly sources?: Interval;
  /** Sources that stay put, in place of new ones in every snapshot. */
  readonly locations?: readonly Point[];
}

/** The largest direction cosine of a random plane wave, along x and along y. */
const FIELD_OF_VIEW = 0.65;

function countWithin([fewest, most]: Interval, random: Random): number {
  return fewest + random.integer(most - fewest + 1);
}

/** A sparse scene on a new Gaussian matrix. */
export function matrixScene(random: Random, size: { sensors: number; atoms: number; sparsity: number }): Scene {
  return sparseScene(gaussianMatrix(random, size.sensors, size.atoms), [size.sparsity, size.sparsity]);
}

/** So many columns of the matrix, chosen afresh for every snapshot. */
export function sparseScene(matrix: ComplexMatrix, sources: Interval): Scene {
  const { rows: sensors, columns: atoms } = matrix;
  return {
    sensors,
    models: [{ type: 'matrix', matrix }],
    place: (random) => [random.integer(atoms), 0, 0],
    draw: (random) =>
      random.choose(atoms, countWithin(sources, random)).map((column) => ({ location: [column, 0, 0], level: 1 })),
    add(field, _band, [column], re, im) {
      for (let i = 0, at = column; i < sensors; i++, at += atoms) {
        field.re[i] += re * matrix.re[at] - im * matrix.im[at];
        field.im[i] += re * matrix.im[at] + im * matrix.re[at];
      }
    },
  };
}

/** Plane waves from above the xy plane, off any grid: exp(+j k p.u). With a `range` in metres, they are not truly plane. */
export function planeWaveScene(options: WaveOptions & { readonly range?: number }): Scene {
  const { range } = options;
  const cosine = (random: Random): number => random.uniform(-FIELD_OF_VIEW, FIELD_OF_VIEW);
  return waveScene(options, {
    kind: { type: 'far-field' },
    place: (random) => direction(cosine(random), cosine(random)),
    spreads: range !== undefined,
    path: (p, u) =>
      range === undefined
        ? -(p[0] * u[0] + p[1] * u[1] + p[2] * u[2])
        : Math.hypot(p[0] - range * u[0], p[1] - range * u[1], p[2] - range * u[2]),
  });
}

/** Point sources anywhere in a region: exp(-j k r) / r. */
export function nearFieldScene(options: WaveOptions & { readonly region: Region }): Scene {
  const { region } = options;
  return waveScene(options, {
    kind: { type: 'near-field', region },
    place: (random) => [random.uniform(...region.x), random.uniform(...region.y), random.uniform(...region.z)],
    spreads: true,
    path: (p, s) => Math.sqrt((p[0] - s[0]) ** 2 + (p[1] - s[1]) ** 2 + (p[2] - s[2]) ** 2),
  });
}

interface Propagation {
  readonly kind: { type: 'far-field' } | { type: 'near-field'; region: Region };
  place(random: Random): Point;
  /** Whether a wave weakens as 1 / path. */
  readonly spreads: boolean;
  /** Metres that the wave travels to a sensor. */
  path(position: Point, location: Point): number;
}

function waveScene(options: WaveOptions, { kind, place, spreads, path }: Propagation): Scene {
  const { positions, frequencies = [FREQUENCY], speed = SPEED, sources = [1, 3] } = options;
  return {
    sensors: positions.length,
    models: frequencies.map((frequencyHz) => ({ ...kind, positions, speed, frequencyHz })),
    place,
    draw(random) {
      const length = countWithin(sources, random);
      const locations = options.locations ?? Array.from({ length }, () => place(random));
      return locations.map((location) => ({ location, level: 1 }));
    },
    add(field, band, location, re, im) {
      const wavenumber = (2 * Math.PI * frequencies[band]) / speed;
      for (let i = 0; i < positions.length; i++) {
        const metres = path(positions[i], location);
        const size = spreads ? 1 / metres : 1;
        const cos = size * Math.cos(wavenumber * metres);
        const sin = -size * Math.sin(wavenumber * metres);
        field.re[i] += re * cos - im * sin;
        field.im[i] += re * sin + im * cos;
      }
    },
  };
}
