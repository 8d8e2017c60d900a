import { toReference } from '../src/config/reference-schema.js';
import { InputError } from '../src/errors.js';
import type { ModelSpec, Point } from '../src/models/spec.js';
import { gaussianMatrix } from './complex.js';
import { cloudArray, gridArray, lineArray, overlappingLine, ringArray, spiralArray } from './geometry.js';
import { withCoupling, withDirectionErrors, withEchoes } from './imperfections.js';
import type { Random } from './random.js';
import type { ScenarioSettings } from './scenario-schema.js';
import { nearFieldScene, planeWaveScene, type Scene, sparseScene } from './scenes.js';
import { withDiffuseSky, withFixedSources, withTransmitters } from './skies.js';

type ModelSettings = ScenarioSettings['model'];

/** Without a width, neighbours are about half of the shortest wavelength apart. */
function positionsOf(model: Exclude<ModelSettings, { type: 'matrix' }>, random: Random): Point[] {
  const { shape, sensors, width } = model;
  const half = model.speed / Math.max(...model.frequencies) / 2;
  const columns = Math.ceil(Math.sqrt(sensors));
  switch (shape) {
    case 'line':
      return lineArray(sensors, width ? width / (sensors - 1) : half);
    case 'grid':
      return gridArray(columns, Math.ceil(sensors / columns), width ? width / (columns - 1) : half).slice(0, sensors);
    case 'spiral':
      return spiralArray(sensors, width ? width / 2 : 0.8 * half * Math.sqrt(sensors));
    case 'ring':
      return ringArray(sensors, width ? width * Math.sin(Math.PI / sensors) : 0.9 * half);
    case 'mimo':
      return overlappingLine(sensors, width ? width / (sensors - 1 - ((sensors - 1) >> 2)) : half);
    case 'cloud':
      return cloudArray(random, sensors, width ?? 1.4 * half * Math.cbrt(sensors));
  }
}

/** One model for each band. */
export function modelsOf(model: ModelSettings, random: Random): ModelSpec[] {
  if (model.type === 'matrix') return [{ type: 'matrix', matrix: gaussianMatrix(random, model.sensors, model.atoms) }];
  const positions = positionsOf(model, random);
  const kind = model.type === 'near-field' ? { type: model.type, region: model.region } : { type: model.type };
  return model.frequencies.map((frequencyHz) => ({ ...kind, positions, speed: model.speed, frequencyHz }));
}

/** A scenario gives a place as a config gives a reference's. */
export function locationOf(given: number[], type: ModelSpec['type']): Point {
  if (type === 'matrix') throw new InputError('A matrix model has no locations. Leave the location out.');
  return toReference(type === 'far-field' ? { direction: given } : { position: given }, type).location;
}

export function sceneOf(models: readonly ModelSpec[], settings: ScenarioSettings, random: Random): Scene {
  const { sources, directionErrors, coupling } = settings;
  const [model] = models;
  if (sources.range && model.type !== 'far-field')
    throw new InputError('sources.range is for a far-field model. Leave it out.');
  let scene = idealScene(models, sources);
  if (sources.ground && (model.type !== 'far-field' || sources.fixed || sources.locations))
    throw new InputError('sources.ground is for a far-field model, and draws the locations. Give no others.');
  if (sources.ground) scene = withTransmitters(scene, random.fork('ground'), sources.ground);
  if (directionErrors) scene = withDirectionErrors(scene, random.fork('direction errors'), directionErrors);
  if (sources.echoes) scene = withEchoes(scene, random.fork('echoes'), sources.echoes);
  if (sources.fixed && sources.locations)
    throw new InputError('sources.fixed draws the locations. Give only one of them.');
  if (sources.fixed) scene = withFixedSources(scene, random.fork('fixed'), sources.fixed);
  if (sources.diffuse && model.type !== 'far-field')
    throw new InputError('sources.diffuse is for a far-field model. Leave it out.');
  if (sources.diffuse) scene = withDiffuseSky(scene, random.fork('diffuse'), sources.diffuse);
  if (!coupling) return scene;
  if (model.type === 'matrix') throw new InputError('A matrix model has no neighbours to couple. Leave coupling out.');
  return withCoupling(scene, model.positions, model.speed / model.frequencyHz, coupling);
}

function idealScene(models: readonly ModelSpec[], sources: ScenarioSettings['sources']): Scene {
  const [model] = models;
  const locations = sources.locations?.map((given) => locationOf(given, model.type));
  const usual = model.type === 'matrix' ? Math.ceil(model.matrix.rows / 8) : 3;
  const most = sources.most ?? Math.max(usual, sources.fewest ?? 0);
  const fewest = sources.fewest ?? (model.type === 'matrix' ? most : 1);
  if (fewest > most) throw new InputError('sources.fewest must not be above sources.most.');
  if (model.type === 'matrix') return sparseScene(model.matrix, [fewest, most]);
  const frequencies = models.flatMap((band) => (band.type === 'matrix' ? [] : band.frequencyHz));
  const options = { frequencies, locations, sources: [fewest, most] as const };
  return model.type === 'far-field'
    ? planeWaveScene({ ...model, ...options, range: sources.range })
    : nearFieldScene({ ...model, ...options });
}
