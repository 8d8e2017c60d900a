import { WaveLattice } from '../kernels/lattice.js';
import { type Lattice, rowsOf } from '../models/lattice.js';
import type { SteeringModel } from '../models/steering.js';

/** A far-field model's lattice, ready to scan. */
export function waveLattice(model: SteeringModel, lattice: Lattice): WaveLattice {
  const [step] = lattice.steps;
  const rows = rowsOf(lattice).map((row) => ({ ...row, wave: model.atom(row.middle) }));
  return new WaveLattice(
    rows,
    step,
    model.phases(Float64Array.from(lattice.steps, (_, axis) => (axis === 0 ? step : 0))),
  );
}
