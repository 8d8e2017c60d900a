import { type Command, InvalidArgumentError, Option } from 'commander';
import { withBearings } from '../config/bearings.js';
import { referenceSchema } from '../config/reference-schema.js';
import type { ArrayConfig } from '../config/types.js';
import { validate } from '../config/validate.js';
import { InputError } from '../errors.js';
import { parseHertz } from './flag-values.js';

export const ANGLES_HELP = `
A bearing is the compass's: clockwise from the geometry's +y, so make +y north. An azimuth runs anticlockwise from +x.
Both are seen from +z, toward which an elevation rises.`;

export interface BearingFlags {
  readonly horizon?: boolean;
  readonly referenceBearing?: number;
  readonly referenceAzimuth?: number;
  readonly referenceElevation?: number;
  readonly referenceSeconds?: number | number[];
  readonly referenceFrequency?: number;
  readonly referenceSnapshots?: string[];
}

function degreesWithin(most: number): (text: string) => number {
  return (text) => {
    const degrees = Number(text.replace(/\s*(?:°|deg)$/, '').trim() || Number.NaN);
    if (Math.abs(degrees) <= most) return degrees;
    throw new InvalidArgumentError(`Give degrees, from -${most} to ${most}.`);
  };
}

/** One number, or two with a dash or a comma between them. */
function parseSeconds(text: string): number | number[] {
  const values = text.split(/[-,]/).map((part) => (part.trim() ? Number(part) : Number.NaN));
  if (values.length === 1 && values[0] > 0 && values[0] < Infinity) return values[0];
  if (values.length === 2 && values[1] > values[0] && values[1] < Infinity) return values;
  throw new InvalidArgumentError('Give a length of time, such as 5, or a start and a later end, such as 2-7.');
}

function parseSnapshots(text: string): string[] {
  const ends = /^(\d+)[-,](\d+)$/.exec(text);
  if (!ends) throw new InvalidArgumentError('Give the first and the last, from 0, such as 0-255.');
  return ends.slice(1);
}

/** The flags that say where and when a reference is, each after a `prefix`. `seconds` says what that flag means. */
export function referenceOptions(prefix: string, seconds: string): Option[] {
  const option = (name: string, value: string, help: string): Option =>
    new Option(`--${prefix}${name} <${value}>`, help);
  return [
    option('bearing', 'degrees', 'of a source at a known place, clockwise from +y').argParser(degreesWithin(360)),
    option('azimuth', 'degrees', 'or the same anticlockwise from +x').argParser(degreesWithin(360)),
    option('elevation', 'degrees', 'its height above the xy plane (default: 0)').argParser(degreesWithin(90)),
    option('seconds', 'span', seconds).argParser(parseSeconds),
    option('frequency', 'hz', 'the radio frequency that it is on, or the band that it is in').argParser(parseHertz),
  ];
}

/** They go with a config too, and take the place of its `horizon` and `reference`. */
export function addBearingFlags(command: Command): Command {
  const options = [
    new Option('--horizon', "the sources lie within about ten degrees of the array's plane"),
    ...referenceOptions('reference-', 'when it is the strongest: 5 for the first five, or 2-7 (default: always)'),
    new Option('--reference-snapshots <first-last>', 'the same, for a file of snapshots').argParser(parseSnapshots),
  ];
  for (const option of options) command.addOption(option.helpGroup('True bearings:'));
  return command.addHelpText('after', ANGLES_HELP);
}

/** Throws an InputError if the flags do not suit the array. */
export function withBearingFlags(array: ArrayConfig, flags: BearingFlags): ArrayConfig {
  const [first, last] = flags.referenceSnapshots ?? [];
  const keys = {
    bearing: flags.referenceBearing,
    azimuth: flags.referenceAzimuth,
    elevation: flags.referenceElevation,
    seconds: flags.referenceSeconds,
    frequency: flags.referenceFrequency,
    first,
    last,
  };
  const isGiven = Object.values(keys).some((value) => value !== undefined);
  if (isGiven && keys.bearing === undefined && keys.azimuth === undefined)
    throw new InputError('Say where the reference is, with --reference-bearing or --reference-azimuth.');
  const reference = isGiven ? validate(referenceSchema, keys, 'The reference') : undefined;
  return { ...array, bands: withBearings(array.bands, { horizon: flags.horizon, reference }) };
}
