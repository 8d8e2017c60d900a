import { realPlanes } from '../../kernels/planes.js';
import { gramOf, packCoarsely } from '../../kernels/products.js';
import type { WaveDictionary } from '../../kernels/pursuit.js';
import { normalised } from '../../linalg/complex.js';
import { mean, subsample, sum } from '../../linalg/statistics.js';
import type { SearchGrid, SteeringModel } from '../../models/steering.js';
import { type BatchPursuit, runPursuit, weightsOf } from './pursuit.js';

const MOST_SOURCES = 12;
/** Any atom takes about this many nats off a diffuse field, and each sensor beyond the span counts them again. */
const DIFFUSE_DROP = 0.6;
/** From this share of model error on, echoes are expected in full. */
const ECHOING = 0.02;

/** Finds sources on the grid, one at a time, and refines them together off it. */
export function createSteeringPursuit(model: SteeringModel, { points, bounds }: SearchGrid): BatchPursuit {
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
    grid: packCoarsely(model.sensors, points.length, (j) => normalised(model.atom(points[j]))),
    points: Float32Array.from(points.flatMap((point) => [...point])),
    pointCount: points.length,
    span,
  };
  return {
    dictionary,
    candidates: points.length,
    atomCost: 1 + model.dimensions / 2,
    echoPenalty,
    atom: model.atom,
    pursue(task) {
      const weights = weightsOf(task);
      const weightScale = Math.max(...weights) || 1;
      return runPursuit(dictionary, task, {
        candidates: points.length,
        mostAtoms: MOST_SOURCES,
        echoPenalty: echoPenalty(task.modelErrorShare),
        weights: weights.map((weight) => weight / weightScale),
        weightScale,
      });
    },
  };
}

/** How many dimensions real sources fill: the atoms' participation ratio, and a third more for its weak tail. */
function atomSpan(model: SteeringModel): number {
  const { points } = model.grid(false);
  const atoms = subsample(points, 199).map((point) => normalised(model.atom(point)));
  const total = sum(gramOf(atoms).values.map((value) => value * value));
  const pairs = (total - atoms.length) / Math.max(1, atoms.length * (atoms.length - 1));
  return 1 + 1.3 / (pairs + (1 - pairs) / points.length);
}
