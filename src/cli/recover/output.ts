import { InputError } from '../../errors.js';
import { checkOutputName } from '../../files/known-formats.js';
import { writeNpy } from '../../files/npy/writer.js';
import { writeOutput, writeStdout } from '../../files/output.js';
import { supportOf } from '../../linalg/vectors.js';
import { frequencyOf, type ModelSpec } from '../../models/spec.js';
import { type Bearing, bearingsFor } from '../../recovery/bearings.js';
import type { LocatedSource, Sources } from '../../recovery/sources.js';
import type { RecoveryInput } from './input.js';

/** Each snapshot's sources, band by band. */
type Recovered = AsyncIterable<readonly Sources[]>;

const ANGLES: Readonly<Record<keyof Bearing, string>> = {
  azimuthDeg: 'azimuth_deg',
  bearingDeg: 'bearing_deg',
  bearingSigmaDeg: 'bearing_sigma_deg',
  elevationDeg: 'elevation_deg',
  elevationSigmaDeg: 'elevation_sigma_deg',
};

const COLUMNS = {
  matrix: ['snapshot', 'atom', 're', 'im'],
  'far-field': ['snapshot', 'frequency_hz', 'ux', 'uy', 'uz', 'power', ...Object.values(ANGLES)],
  'near-field': ['snapshot', 'frequency_hz', 'x', 'y', 'z', 'power'],
};

/** The cells that follow a source's power. */
function anglesFor(model: ModelSpec, pointingSigmaDeg?: number): (source: LocatedSource) => number[] {
  if (model.type !== 'far-field') return () => [];
  const bearingOf = bearingsFor(model);
  return (source) => {
    const bearing = bearingOf(source, pointingSigmaDeg);
    return (Object.keys(ANGLES) as (keyof Bearing)[]).map((key) => Number(bearing[key].toFixed(3)));
  };
}

function rowsOf(found: Sources, model: ModelSpec, anglesOf: (source: LocatedSource) => number[]): number[][] {
  if (found.type !== 'coefficients') {
    return found.sources.map((source) => [frequencyOf(model), ...source.location, source.power, ...anglesOf(source)]);
  }
  const { re, im } = found.coefficients;
  return supportOf(found.coefficients).map((atom) => [atom, re[atom], im[atom]]);
}

/** One row for each source, or each coefficient that is not zero. Every cell is a number, so none needs quoting. */
async function* tableOf(
  recovered: Recovered,
  { models, pointing }: RecoveryInput,
  delimiter: string,
): AsyncGenerator<string> {
  const angles = models.map((model, band) => anglesFor(model, pointing[band]));
  let header = `${COLUMNS[models[0].type].join(delimiter)}\n`;
  let snapshot = 0;
  for await (const bands of recovered) {
    const rows = bands.flatMap((found, band) => rowsOf(found, models[band], angles[band]));
    yield header + rows.map((row) => `${[snapshot, ...row].join(delimiter)}\n`).join('');
    header = '';
    snapshot++;
  }
}

async function* interleaved(recovered: Recovered): AsyncGenerator<Float64Array> {
  for await (const [found] of recovered) {
    if (found.type !== 'coefficients') continue;
    const { re, im } = found.coefficients;
    yield new Float64Array(2 * re.length).map((_, at) => (at % 2 === 0 ? re : im)[at >> 1]);
  }
}

/** Writes a table to standard output or to a .csv or .tsv file; under any other name, a matrix model's .npy. */
export async function writeRecovered(
  out: string | undefined,
  input: RecoveryInput,
  recovered: Recovered,
): Promise<void> {
  const { files } = input;
  const [model] = input.models;
  if (out === undefined) {
    for await (const text of tableOf(recovered, input, ',')) await writeStdout(text);
  } else if (/\.[ct]sv$/i.test(out)) {
    await writeOutput(out, files, async (file) => {
      for await (const text of tableOf(recovered, input, /\.tsv$/i.test(out) ? '\t' : ',')) await file.writeFile(text);
    });
  } else if (model.type === 'matrix') {
    checkOutputName(out, 'Coefficients', ['.npy', '.csv', '.tsv']);
    const layout = { rowShape: [model.matrix.columns], precision: 'double' } as const;
    await writeOutput(out, files, (file) => writeNpy(file, layout, interleaved(recovered)));
  } else {
    throw new InputError(`A ${model.type} model gives a list of sources. Give --out a name that ends in .csv or .tsv.`);
  }
}
