import { join } from 'node:path';
import { stringify } from 'yaml';
import { writeNpy } from '../src/files/npy/writer.js';
import { writeOutput } from '../src/files/output.js';
import { interleaved } from './complex.js';
import type { Scenario } from './scenario.js';

export const SITE_FILES = { config: 'config.yaml', geometry: 'geometry.csv', matrix: 'matrix.npy' } as const;

/** The daemon is told where a reference source is, as an operator would tell it. */
function referenceOf({ array }: Scenario): object | undefined {
  const beacon = array.faults?.find((fault) => fault.type === 'reference');
  if (beacon?.until === undefined) return undefined;
  const key = array.scene.models[0].type === 'far-field' ? 'direction' : 'position';
  return { [key]: beacon.location, first: beacon.from, last: beacon.until - 1, every: beacon.every };
}

async function writeModel({ array }: Scenario, folder: string, inputs: readonly string[]): Promise<object> {
  const { models } = array.scene;
  const [model] = models;
  if (model.type === 'matrix') {
    const layout = { rowShape: [model.matrix.columns], precision: 'double' } as const;
    await writeOutput(join(folder, SITE_FILES.matrix), inputs, (file) =>
      writeNpy(file, layout, [interleaved([model.matrix])]),
    );
    return { type: model.type, file: SITE_FILES.matrix };
  }
  const rows = model.positions.map(
    (position, sensor) => `${sensor},${position.map((metres) => metres.toPrecision(10))}\n`,
  );
  await writeOutput(join(folder, SITE_FILES.geometry), inputs, (file) =>
    file.writeFile(`sensor,x,y,z\n${rows.join('')}`),
  );
  return {
    type: model.type,
    geometry: SITE_FILES.geometry,
    speed: model.speed,
    frequencies: models.flatMap((band) => (band.type === 'matrix' ? [] : band.frequencyHz)),
    region: model.type === 'near-field' ? model.region : undefined,
  };
}

/** Writes what a daemon may know of the simulated array: a config, and its geometry or matrix. Never the gains. */
export async function writeSite(scenario: Scenario, folder: string, inputs: readonly string[] = []): Promise<string> {
  const model = await writeModel(scenario, folder, inputs);
  const config = {
    arrays: [{ id: scenario.id, model, batch: { size: scenario.batch }, reference: referenceOf(scenario) }],
  };
  const path = join(folder, SITE_FILES.config);
  await writeOutput(path, inputs, (file) => file.writeFile(stringify(config, { aliasDuplicateObjects: false })));
  return path;
}
