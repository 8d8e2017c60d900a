import { basename, extname } from 'node:path';
import { type Command, InvalidArgumentError, Option } from 'commander';
import { resolveConfig } from '../config/load.js';
import { arrayId } from '../config/schema.js';
import type { BasicArray } from '../config/template.js';
import type { Config } from '../config/types.js';
import { InputError } from '../errors.js';
import { LENGTH_UNITS, type LengthUnit } from '../files/geometry/units.js';
import type { Region } from '../models/spec.js';

import { parsePositive } from './flag-values.js';

const SPEED_OF_SOUND = 343;
const FASTEST_SOUND = 20_000;

export interface ModelFlags {
  readonly units?: LengthUnit;
  readonly speed?: number;
  readonly frequencies?: number[];
  readonly region?: Region;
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

/** Adds the flags that describe an array beside its geometry file. They cannot be combined with `--config`. */
export function addModelFlags(command: Command): Command {
  const options = [
    new Option('--units <unit>', 'of the positions, if the file does not say (default: m)').choices(LENGTH_UNITS),
    new Option('--speed <m/s>', `of the waves (default: ${SPEED_OF_SOUND}, sound in air)`).argParser(parsePositive),
    new Option('--frequencies <hz,...>', 'the bands (default: chosen to suit a WAV recording)').argParser(parseList),
    new Option('--region <x0,x1,y0,y1[,z0,z1]>', 'where nearby sources are, in metres (default: far away)').argParser(
      parseRegion,
    ),
  ];
  for (const option of options) command.addOption(option.conflicts('config').helpGroup('The array:'));
  return command;
}

/** An array as a config would give it, named after its geometry file. */
function arrayFromFlags(
  geometry: string,
  { units, speed = SPEED_OF_SOUND, frequencies, region }: ModelFlags,
): BasicArray {
  return {
    id: arrayId.safeParse(basename(geometry, extname(geometry))).data ?? 'array',
    model: {
      type: region ? 'near-field' : 'far-field',
      geometry,
      units,
      speed,
      frequencies,
      ...(region && { region }),
    },
  };
}

/** The config that a geometry file and the flags amount to. `sampleRate` is that of the audio, if there is any. */
export async function configFromFlags(
  geometry: string,
  flags: ModelFlags,
  sampleRate?: number,
): Promise<{ basic: BasicArray; config: Config }> {
  const basic = arrayFromFlags(geometry, flags);
  if (!flags.frequencies && (!sampleRate || basic.model.speed > FASTEST_SOUND)) {
    throw new InputError(
      'Give the bands with --frequencies, in hertz. They can be chosen only for sound in a WAV file.',
    );
  }
  try {
    return { basic, config: await resolveConfig({ arrays: [basic] }, '.', { sampleRate, env: {} }) };
  } catch (error) {
    if (!(error instanceof InputError)) throw error;
    // The user wrote flags, not keys.
    throw new InputError(
      error.message.replace(/^The config: (?:array "[^"]*": )?/, '').replaceAll('arrays[0].model.', '--'),
    );
  }
}
