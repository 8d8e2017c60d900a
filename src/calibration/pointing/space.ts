import { TURN, wrap } from '../../linalg/angles.js';
import { fitWeighted } from '../../linalg/cholesky.js';
import { added, multiple, subtracted } from '../../linalg/entrywise.js';
import { combine, dot, orthonormalise } from '../../linalg/real.js';
import { deviation, range, tabulate } from '../../linalg/statistics.js';
import { principalAxes, thinAxes } from '../../models/geometry.js';
import type { ModelSpec } from '../../models/spec.js';
import { Gauge } from '../gauge/gauge.js';

/** A shift is sought out to this many times the horizon. */
export const REACH = 3;
/** A thin axis counts if the array is less than this many times wider along its first. */
const SLENDER = 4;
/** Shifts whose phases all agree to within this many radians are one. */
const ALIAS_PHASE = 0.3;

/** Where a ramp moves the sources: direction cosines along those of an array's axes that give bearings. */
export class ShiftSpace {
  readonly dimensions: number;
  readonly gauge: Gauge;
  /** A phase error of variance e along an axis's ramp gives the shift a variance of e over this. */
  readonly information: Float64Array;
  /** On a lattice, the shortest shifts that change no gain. */
  readonly aliases: readonly Float64Array[];

  private constructor(
    private readonly axes: readonly Float64Array[],
    coordinates: readonly Float64Array[],
    sensors: number,
  ) {
    const ramps = coordinates.map((values) => multiple(values, TURN));
    this.dimensions = axes.length;
    this.gauge = new Gauge(sensors, ramps);
    this.information = Float64Array.from(ramps, (ramp) => dot(ramp, ramp));
    this.aliases = aliasesOf(coordinates);
  }

  /** Undefined for a model with no directions. Its axes are the first of a far-field model's. */
  static of(spec: ModelSpec): ShiftSpace | undefined {
    if (spec.type === 'matrix') return undefined;
    const { axes, coordinates } = principalAxes(spec.positions, spec.speed / spec.frequencyHz);
    const isSlight = (axis: number): boolean => SLENDER * deviation(coordinates[axis]) < deviation(coordinates[0]);
    const count = thinAxes(coordinates).find(isSlight) ?? axes.length;
    return new ShiftSpace(axes.slice(0, count), coordinates.slice(0, count), spec.positions.length);
  }

  /** Every shift, or an alias of it, lies within this along each axis. */
  get reach(): number {
    const { aliases, dimensions } = this;
    const isLattice =
      orthonormalise(
        aliases.map((alias) => alias.slice()),
        0.1,
      ).length === dimensions;
    return isLattice ? Math.min(REACH, 0.6 * Math.max(...aliases.map((alias) => Math.hypot(...alias)))) : REACH;
  }

  get origin(): Float64Array {
    return new Float64Array(this.dimensions);
  }

  phases(shift: ArrayLike<number>): Float64Array {
    return combine(this.gauge.ramps, shift, this.gauge.sensors);
  }

  /** The shift in some phases, which must not wrap. */
  shiftIn(phases: Float64Array): Float64Array {
    return tabulate(this.dimensions, (k) => dot(this.gauge.ramps[k], phases) / this.information[k]);
  }

  /** The rms length of the shift that independent phase errors of this variance give. */
  spreadOf(variance: number): number {
    return Math.sqrt(this.information.reduce((total, information) => total + variance / information, 0));
  }

  /** From a to the nearest alias of b. */
  between(a: Float64Array, b: Float64Array): Float64Array {
    let step = subtracted(b, a);
    for (;;) {
      const nearer = this.aliases.find((alias) => -2 * dot(step, alias) > dot(alias, alias) + 1e-9);
      if (!nearer) return step;
      step = added(step, nearer);
    }
  }

  distance(a: Float64Array, b: Float64Array): number {
    const step = this.between(a, b);
    return Math.sqrt(dot(step, step));
  }

  /** Along x, y and z, which all the bands of an array share. */
  inWorld(shift: ArrayLike<number>): Float64Array {
    return combine(this.axes, shift, 3);
  }

  fromWorld(vector: ArrayLike<number>): Float64Array {
    return Float64Array.from(this.axes, (axis) => dot(axis, Float64Array.from(vector)));
  }
}

/** An alias turns the shortest baselines by whole turns, so small whole numbers of those are tried. */
function aliasesOf(coordinates: readonly Float64Array[]): Float64Array[] {
  const size = coordinates.length;
  const baselines = Array.from(coordinates[0] ?? [], (_, i) =>
    tabulate(size, (k) => coordinates[k][i] - coordinates[k][0]),
  ).sort((a, b) => dot(a, a) - dot(b, b));
  const steps: Float64Array[] = [];
  for (const baseline of baselines) {
    const copies = [...steps, baseline].map((step) => step.slice());
    if (steps.length < size && orthonormalise(copies, 0.1).length > steps.length) steps.push(baseline);
  }
  if (size === 0 || steps.length < size) return [];
  const columns = range(size).map((k) => Float64Array.from(steps, (step) => step[k]));
  const ones = new Float64Array(size).fill(1);
  const found = range(5 ** size)
    .map((code) => tabulate(size, (k) => (Math.floor(code / 5 ** k) % 5) - 2))
    .filter((turns) => turns.some(Boolean))
    .map((turns) => fitWeighted(columns, turns, ones))
    .filter((shift) => Math.hypot(...shift) < 2 * REACH)
    .filter((shift) => baselines.every((baseline) => Math.abs(wrap(TURN * dot(baseline, shift))) < ALIAS_PHASE));
  // Only those that bound the cell around zero.
  return found.filter((alias) =>
    found.every((other) => other === alias || dot(alias, other) < dot(other, other) - 1e-6),
  );
}
