import { existsSync, realpathSync } from 'node:fs';
import { basename, dirname, join, relative } from 'node:path';
import type { Command } from 'commander';
import { assessArray } from '../../config/assess.js';
import { USUAL_SAMPLE_RATE } from '../../config/load.js';
import { configText } from '../../config/template.js';
import { InputError } from '../../errors.js';
import { checkOutput, writeOutput } from '../../files/output.js';
import { frequencyOf } from '../../models/spec.js';
import { DEFAULT_CONFIG } from '../default-config.js';
import { parseHertz } from '../flag-values.js';
import { addModelFlags, configFromFlags, type ModelFlags } from '../model-flags.js';
import { createWarn } from '../warn.js';

interface Flags extends ModelFlags {
  readonly out: string;
  readonly force?: boolean;
  readonly sampleRate?: number;
  readonly centre?: number;
}

async function init(geometry: string, flags: Flags): Promise<void> {
  const { out } = flags;
  await checkOutput(out, [geometry]);
  if (existsSync(out) && !flags.force)
    throw new InputError(`${out} already exists. Name another with --out, or add --force to replace it.`);
  const options = { sampleRate: flags.sampleRate ?? USUAL_SAMPLE_RATE, centreHz: flags.centre };
  const { basic, config } = await configFromFlags(geometry, flags, options);
  const [array] = config.arrays;
  const { summary, warnings, problems } = assessArray(array);
  const warn = createWarn();
  for (const warning of [...config.warnings, ...warnings, ...problems]) warn(warning);

  const way = relative(realpathSync(dirname(out)), realpathSync(dirname(geometry)));
  // The daemon has no recording to choose its bands by.
  const sampleRate = array.bandsChosen ? options.sampleRate : undefined;
  const model = { ...basic.model, geometry: join(way, basename(geometry)), sampleRate };
  const text = configText(
    { ...basic, model },
    array.bands.map((band) => frequencyOf(band.model)),
  );
  await writeOutput(out, [geometry], (file) => file.writeFile(text));
  process.stdout.write(
    `Wrote ${out}: ${summary}.\nNext: gainlock calibrate RECORDING --config ${out} --out gains.json\n`,
  );
}

export function register(program: Command): void {
  const command = program
    .command('init')
    .description('write a commented config from a geometry file')
    .argument('<geometry>', "the sensors' positions, as a table, .npy, Acoular XML, an ODAS config or SigMF")
    .option('--out <file>', 'the config to write', DEFAULT_CONFIG)
    .option('--sample-rate <hz>', `of the audio, to choose the bands by (default: ${USUAL_SAMPLE_RATE})`, parseHertz)
    .option('--centre <hz>', 'the radio frequency, as the one band', parseHertz)
    .option('--force', 'replace it if it exists');
  addModelFlags(command).addHelpText('after', '\nExample:\n  gainlock init microphones.csv --units mm').action(init);
}
