import {
  MOST_SURVEYED,
  type Survey,
  Surveyor,
  type Unsurveyed,
} from '../../calibration/evidence/spectrum/survey/surveyor.js';
import { InputError } from '../../errors.js';
import { listChannels } from '../../files/recordings/microphones.js';
import type { RecordingFile, RecordingOptions } from '../../files/recordings/types.js';
import type { SampleSource } from '../../files/samples/source.js';
import { numberedIds } from '../../files/sensor-ids.js';

export const SPEED_OF_SOUND = 343;
/** Speech has too little of the spectrum below this. */
const SLOWEST_HZ = 8000;

/** The audio of a recording whose channels are all taken for microphones. */
export async function audioOf(
  recording: RecordingFile,
  { channels, channelCount }: RecordingOptions,
): Promise<SampleSource> {
  const known = channels?.length ?? channelCount;
  const readings = await recording.read({ sensorIds: numberedIds(known ?? 1), bands: 1, takesAnyCount: true });
  if (readings.holds !== 'samples' || readings.complex || readings.sampleRate < SLOWEST_HZ)
    throw new InputError(
      `${readings.name} cannot be surveyed: that needs audio, at ${SLOWEST_HZ} Hz or more. Give a table of positions.`,
    );
  if (readings.channels >= 2 && readings.channels <= MOST_SURVEYED) return readings;
  const mend =
    readings.wrapping === 'raw' && !known
      ? 'Say how many there are with --channel-count'
      : 'Choose them with --channels, or give a table of positions';
  throw new InputError(
    `A survey takes 2 to ${MOST_SURVEYED} microphones, and ${readings.name} is read as ${readings.channels}. ${mend}.`,
  );
}

export function surveyorFor({ channels, sampleRate, clipLevel }: SampleSource, speed = SPEED_OF_SOUND): Surveyor {
  return new Surveyor({ channels, sampleRate, clipLevel, speed });
}

/** Throws an InputError that says why, if there is none. `picked` is the `--channels` that was given. */
export function surveyOrRefusal(found: Survey | Unsurveyed, source: SampleSource, picked?: readonly number[]): Survey {
  if (!('refusal' in found)) return found;
  throw new InputError(
    `The microphones of ${source.name} cannot be placed from their sound: ${reasonOf(found, source, picked)}.`,
  );
}

function reasonOf(found: Unsurveyed, { channels }: SampleSource, picked?: readonly number[]): string {
  const table = 'or measure them, and give the table with --geometry';
  const numbers = picked ?? Array.from({ length: channels }, (_, k) => k + 1);
  const without = (odd: readonly number[]): string =>
    `--channels ${listChannels(numbers.filter((_, k) => !odd.includes(k)))}`;
  switch (found.refusal) {
    case 'short':
      return 'it has under four seconds of usable sound. Record twenty or more, without clipping';
    case 'unshared':
      return `they hear nothing in common, or are over half a metre apart. Talk to them from a metre or two, ${table}`;
    case 'strangers':
      return `these channels share no sound with the others: ${listChannels(found.channels.map((k) => numbers[k]))}. They are silent, far away, or not microphones. Leave them out with ${without(found.channels)}`;
    case 'copies':
      return `channel ${numbers[found.channels[1]]} is a copy of channel ${numbers[found.channels[0]]}. Leave it out with ${without([found.channels[1]])}`;
    case 'dry':
      return `there are too few echoes, as outdoors or in a dry room, or they are under 15 mm apart. Record in an ordinary room, further from the talker, ${table}`;
    case 'still':
      return `too much of the sound comes straight from one place. Record again, walking round them, ${table}`;
    case 'far':
      return `some are over half a metre from all the others. Move them closer, ${table}`;
    case 'misfit':
      return `no layout fits what they hear, as happens on a baffle or with directional capsules. Record again, walking round them, ${table}`;
  }
}
