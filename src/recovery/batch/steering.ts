import { realPlanes } from '../../kernels/planes.js';
import { gramOf, packCoarsely } from '../../kernels/products.js';
import type { ListedWaves, WaveDictionary } from '../../kernels/pursuit.js';
import { normalised } from '../../linalg/complex.js';
import { mean, subsample, sum } from '../../linalg/statistics.js';
import { pointsOf } from '../../models/lattice.js';
import type { SearchGrid, SteeringModel } from '../../models/steering.js';
import { waveLattice } from '../wave-lattice.js';
import { type BatchPursuit, runPursuit, weightsOf } from './pursuit.js';

const MOST_SOURCES = 12;
/** A lattice of more points than this is scanned row by row. */
const MOST_LISTED = 2 ** 14;
/** Any atom takes about this many nats off a diffuse field, and each sensor beyond the span counts them again. */
const DIFFUSE_DROP = 0.6;
/** From this share of model error on, echoes are expected in full. */
const ECHOING = 0.02;

/** Finds sources on the grid, one at a time, and refines them together off it. */
export function createSteeringPursuit(model: SteeringModel, grid: SearchGrid): BatchPursuit {
  const { bounds, count: candidates, lattice } = grid;
  const span = atomSpan(model);
  const echoPenalty = (modelErrorShare = 0): number =>
    DIFFUSE_DROP * Math.max(0, model.sensors - span) * Math.min(1, modelErrorShare / ECHOING);
  const centre = model.coordinates.map(mean);
  const spreadSquared =
    mean(model.squaredOffsets) +
    sum(model.coordinates.map((axis, k) => mean(axis.map((value) => (value - centre[k]) ** 2))));
  const dictionary: WaveDictionary = {
    kind: 'waves',
    dimensions: model.dimensions,
    coordinates: realPlanes(model.coordinates),
    squaredOffsets: model.spherical ? realPlanes([model.squaredOffsets], 1) : undefined,
    centroid: [...centre, spreadSquared],
    bounds: bounds.flat(),
    grid: lattice && candidates > MOST_LISTED ? waveLattice(model, lattice) : listWaves(model, grid.points()),
    span,
  };
  return {
    dictionary,
    candidates,
    atomCost: 1 + model.dimensions / 2,
    echoPenalty,
    atom: model.atom,
    pursue(task) {
      const weights = weightsOf(task);
      const weightScale = Math.max(...weights) || 1;
      return runPursuit(dictionary, task, {
        candidates,
        mostAtoms: MOST_SOURCES,
        echoPenalty: echoPenalty(task.modelErrorShare),
        weights: weights.map((weight) => weight / weightScale),
        weightScale,
      });
    },
  };
}

function listWaves(model: SteeringModel, points: readonly Float64Array[]): ListedWaves {
  return {
    atoms: packCoarsely(model.sensors, points.length, (j) => normalised(model.atom(points[j]))),
    points: Float32Array.from(points.flatMap((point) => [...point])),
    count: points.length,
  };
}

/** How many dimensions real sources fill: the atoms' participation ratio, and a third more for its weak tail. */
function atomSpan(model: SteeringModel): number {
  const grid = model.grid();
  const { count, lattice } = grid;
  const coarser = (step: number): number => step * (count / MOST_LISTED) ** (1 / model.dimensions);
  const points =
    lattice && count > MOST_LISTED ? pointsOf({ ...lattice, steps: lattice.steps.map(coarser) }) : grid.points();
  const atoms = subsample(points, 199).map((point) => normalised(model.atom(point)));
  const total = sum(gramOf(atoms).values.map((value) => value * value));
  const pairs = (total - atoms.length) / Math.max(1, atoms.length * (atoms.length - 1));
  return 1 + 1.3 / (pairs + (1 - pairs) / count);
}
