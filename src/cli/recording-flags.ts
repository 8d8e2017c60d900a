import { type Command, InvalidArgumentError, Option } from 'commander';
import { RAW_FORMATS } from '../files/samples/raw-formats.js';
import { firstRepeat } from '../files/sensor-ids.js';
import { anyCase, parseHertz, wholeNumberFrom } from './flag-values.js';

const MAX_CHANNELS = 2 ** 16;

/** `2-5,8` gives 2, 3, 4, 5, 8. A range may run backwards. */
function parseChannels(text: string): number[] {
  const refusal = new InvalidArgumentError(`Give channels from 1 to ${MAX_CHANNELS}, such as 2-5 or 3,1,2.`);
  const channels: number[] = [];
  for (const part of text.split(',')) {
    const [, first, last = first] = /^\s*(\d+)\s*(?:-\s*(\d+)\s*)?$/.exec(part) ?? [];
    const [from, to] = [Number(first), Number(last)];
    if (![from, to].every((end) => end >= 1 && end <= MAX_CHANNELS) || channels.length > MAX_CHANNELS) throw refusal;
    for (let k = 0; k <= Math.abs(to - from); k++) channels.push(from + k * Math.sign(to - from));
  }
  const repeat = firstRepeat(channels);
  if (repeat) throw new InvalidArgumentError(`Channel ${channels[repeat[0]]} comes twice. List each once.`);
  return channels;
}

/** Adds the recording's argument, and the flags that `RecordingOptions` holds. */
export function addRecordingFlags(command: Command, { optional = false } = {}): Command {
  const options = [
    new Option(
      '--channels <list>',
      "those that are the sensors, from 1, in the sensors' order: 2-5 or 3,1,2",
    ).argParser(parseChannels),
    anyCase(new Option('--format <name>', 'of samples that have no header'), Object.keys(RAW_FORMATS)),
    new Option('--sample-rate <hz>', 'if the file does not say').argParser(parseHertz),
    new Option('--channel-count <n>', 'in each raw or CSV file (default: one a sensor)').argParser(
      wholeNumberFrom(1, MAX_CHANNELS),
    ),
    new Option('--centre <hz>', 'the radio frequency of complex samples').argParser(parseHertz),
    new Option('--variable <name>', 'which array of a .npz, MATLAB or HDF5 file, if several fit'),
  ];
  for (const option of options) command.addOption(option.helpGroup('The recording:'));
  return command.argument(
    optional ? '[recording...]' : '<recording...>',
    'audio, raw samples, SigMF, .npy, .npz, MATLAB, HDF5 or CSV. Several files are channels side by side, and - is standard input',
  );
}
