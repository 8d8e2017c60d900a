import { basename, extname } from 'node:path';
import { type Command, InvalidArgumentError, Option } from 'commander';
import { resolveConfig } from '../config/load.js';
import { arrayId } from '../config/schema.js';
import type { BasicArray } from '../config/template.js';
import type { Config, LoadOptions } from '../config/types.js';
import { InputError } from '../errors.js';
import { LENGTH_UNITS, type LengthUnit } from '../files/geometry/units.js';
import { LIMITS } from '../limits.js';
import type { Region } from '../models/spec.js';
import { BY_DEFAULT } from './default-config.js';
import { anyCase, parsePositive, wholeNumberFrom } from './flag-values.js';
import { SPEED_OF_SOUND } from './layout/listen-for.js';

const SPEED_OF_LIGHT = 299_792_458;
const FASTEST_SOUND = 20_000;

export interface ModelFlags {
  readonly units?: LengthUnit;
  readonly speed?: number;
  readonly frequencies?: number[];
  readonly region?: Region;
  readonly batch?: number;
}

function parseList(text: string): number[] {
  const values = text.split(',').map((part) => (part.trim() ? Number(part) : Number.NaN));
  if (!values.every(Number.isFinite)) throw new InvalidArgumentError('Give plain numbers, with commas between them.');
  return values;
}

function parseRegion(text: string): Region {
  const bounds = parseList(text);
  if (bounds.length !== 4 && bounds.length !== 6)
    throw new InvalidArgumentError('Give 4 or 6 numbers, such as 0.2,1.2,-1,1.');
  const [x0, x1, y0, y1, z0 = 0, z1 = 0] = bounds;
  return { x: [x0, x1], y: [y0, y1], z: [z0, z1] };
}

/** Adds the flags that describe an array beside its geometry file. Only `--batch` goes with `--config`. */
export function addModelFlags(command: Command): Command {
  const options = [
    anyCase(new Option('--units <unit>', 'of the positions, if the file does not say (default: m)'), LENGTH_UNITS),
    new Option(
      '--speed <m/s>',
      `of the waves (default: ${SPEED_OF_SOUND}, sound in air; with a centre frequency, light)`,
    ).argParser(parsePositive),
    new Option(
      '--frequencies <hz,...>',
      'the bands (default: chosen to suit audio, or the centre frequency)',
    ).argParser(parseList),
    new Option('--region <x0,x1,y0,y1[,z0,z1]>', 'where nearby sources are, in metres (default: far away)').argParser(
      parseRegion,
    ),
  ];
  for (const option of options) command.addOption(option.conflicts('config').helpGroup('The array:'));
  const batch = new Option('--batch <n>', "snapshots for each update (default: 256, or the config's)");
  return command.addOption(batch.argParser(wholeNumberFrom(1, LIMITS.batchSize)).helpGroup('The array:'));
}

/** An array as a config would give it, named after its geometry file. */
function arrayFromFlags(
  geometry: string,
  { units, speed, frequencies, region, batch }: ModelFlags,
  centreHz?: number,
): BasicArray {
  return {
    id: arrayId.safeParse(basename(geometry, extname(geometry))).data ?? 'array',
    model: {
      type: region ? 'near-field' : 'far-field',
      geometry,
      units,
      speed: speed ?? (centreHz ? SPEED_OF_LIGHT : SPEED_OF_SOUND),
      frequencies: frequencies ?? (centreHz ? [centreHz] : undefined),
      ...(region && { region }),
    },
    batch: { size: batch },
  };
}

/** The config that a geometry file and the flags amount to. `options` say what the recording does. */
export async function configFromFlags(
  geometry: string,
  flags: ModelFlags,
  options: LoadOptions,
): Promise<{ basic: BasicArray; config: Config }> {
  const basic = arrayFromFlags(geometry, flags, options.centreHz);
  if (!basic.model.frequencies && (!options.sampleRate || basic.model.speed > FASTEST_SOUND)) {
    throw new InputError(
      'Give the bands with --frequencies, in hertz, or for radio samples --centre. They can be chosen only for sound, from its sample rate: if the file holds samples in time, give --sample-rate.',
    );
  }
  try {
    return { basic, config: await resolveConfig({ arrays: [basic] }, '.', { ...options, env: {} }) };
  } catch (error) {
    if (!(error instanceof InputError)) throw error;
    // The user wrote flags, not keys.
    throw new InputError(
      error.message
        .replace(/^The config: (?:array "[^"]*": )?/, '')
        .replaceAll('arrays[0].model.', '--')
        .replace('batch.size', '--batch'),
    );
  }
}

/** The ways to say which array a recording or a stream is of. */
export function addArrayFlags(command: Command): Command {
  return command
    .option('--config <file>', `the config that describes the array ${BY_DEFAULT}`)
    .addOption(
      new Option(
        '--geometry <file>',
        "the sensors' positions, in place of a config (default for audio: surveyed)",
      ).conflicts('config'),
    )
    .option('--array <id>', 'which array, if the config has several');
}
