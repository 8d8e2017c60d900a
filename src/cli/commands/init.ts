import { existsSync, realpathSync } from 'node:fs';

import { basename, dirname, join, relative } from 'node:path';
import type { Command } from 'commander';
import { assessArray } from '../../config/assess.js';
import { USUAL_SAMPLE_RATE } from '../../config/load.js';
import { configText } from '../../config/template.js';
import { InputError } from '../../errors.js';
import { checkOutput, writeOutput } from '../../files/output.js';
import { frequencyOf } from '../../models/spec.js';
import { addModelFlags, configFromFlags, type ModelFlags } from '../model-flags.js';
import { createWarn } from '../warn.js';

interface Flags extends ModelFlags {
  readonly out: string;
  readonly force?: boolean;
}

async function init(geometry: string, flags: Flags): Promise<void> {
  const { out } = flags;
  await checkOutput(out, [geometry]);
  if (existsSync(out) && !flags.force)
    throw new InputError(`${out} already exists. Name another with --out, or add --force to replace it.`);
  const { basic, config } = await configFromFlags(geometry, flags, USUAL_SAMPLE_RATE);
  const [array] = config.arrays;
  const { summary, warnings, problems } = assessArray(array);
  const warn = createWarn();
  for (const warning of [...config.warnings, ...warnings, ...problems]) warn(warning);

  const way = relative(realpathSync(dirname(out)), realpathSync(dirname(geometry)));
  const model = { ...basic.model, geometry: join(way, basename(geometry)) };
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
    .argument('<geometry>', "the sensors' positions, as CSV, TSV or Acoular XML")
    .option('--out <file>', 'the config to write', 'gainlock.yaml')
    .option('--force', 'replace it if it exists');
  addModelFlags(command).addHelpText('after', '\nExample:\n  gainlock init microphones.csv --units mm').action(init);
}
