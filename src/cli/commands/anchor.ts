import { type Command, InvalidArgumentError, Option } from 'commander';
import { InputError } from '../../errors.js';
import { ANGLES_HELP, referenceOptions } from '../bearing-flags.js';
import { wholeNumberFrom } from '../flag-values.js';
import { registerRequest } from '../request.js';

interface Flags {
  readonly bearing?: number;
  readonly azimuth?: number;
  readonly elevation?: number;
  readonly seconds?: number | number[];
  readonly frequency?: number;
  readonly direction?: number[];
  readonly position?: number[];
  /** Text, since a sequence number has 64 bits. */
  readonly first?: string;
  readonly last?: string;
  readonly every?: number;
}

function parseCoordinates(text: string): number[] {
  const values = text.split(',').map((value) => (value.trim() === '' ? Number.NaN : Number(value)));
  if (values.length >= 2 && values.length <= 3 && values.every(Number.isFinite)) return values;
  throw new InvalidArgumentError('Give two or three numbers, with commas between them.');
}

export function register(program: Command): void {
  registerRequest<Flags>(program, {
    name: 'anchor',
    summary: "fix a live array's bearings on a source at a known place",
    description: 'Asks the daemon to fix the phase ramp on the strongest source, which is at a known place.',
    outcome: 'the anchor is accepted. gainlock status says how good the bearings are, once the source has been heard.',
    example: ' --bearing 40 --seconds 5',
    addFlags(command): void {
      const seconds = 'when it was the strongest: 5 for the latest five, or 60-65 by the stream (default: just now)';
      for (const option of referenceOptions('', seconds)) command.addOption(option);
      command
        .option('--direction <x,y[,z]>', 'far field: direction cosines toward the source', parseCoordinates)
        .addOption(
          new Option('--position <x,y[,z]>', 'near field: its place, in metres')
            .argParser(parseCoordinates)
            .conflicts('direction'),
        )
        .option('--first <sequence>', 'the first snapshot in which it is there (default: the latest batch)')
        .option('--last <sequence>', 'the last')
        .option('--every <count>', 'only snapshots this far apart', wholeNumberFrom(1))
        .addHelpText('after', ANGLES_HELP);
    },
    keysOf({ bearing, azimuth, elevation, seconds, frequency, direction, position, first, last, every }): object {
      if ([bearing, azimuth, direction, position].every((place) => place === undefined))
        throw new InputError('Say where the source is, with --bearing, --azimuth, --direction or --position.');
      return { bearing, azimuth, elevation, seconds, frequency, direction, position, first, last, every };
    },
  });
}
