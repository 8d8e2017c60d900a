import { join } from 'node:path';
import { InputError } from '../../src/errors.js';
import { writeNpy } from '../../src/files/npy/writer.js';
import { writeOutput } from '../../src/files/output.js';
import { writeWav } from '../../src/files/recordings/wav/writer.js';
import { interleaved } from '../complex.js';
import { SPEED } from '../geometry.js';
import { createRandom } from '../random.js';
import { RECORDING_FILES } from '../recording.js';
import type { Scenario } from '../scenario.js';
import { capsuleGains, randomCapsules } from './capsules.js';
import { SOUND_RATE } from './sounds.js';
import { recordRoom, type Take } from './take.js';

export const TAKE_FILE = 'take.wav';
const SECONDS = 32;
const MOST = { sensors: 64, metres: 1.5, hertz: 7000, decay: 2 };

/** Half a minute of a talker who walks round the scenario's array. */
export function takeOf({ array }: Scenario, decay: number): Take & { readonly frequencies: number[] } {
  const bands = array.scene.models.flatMap((model) => (model.type === 'matrix' ? [] : model));
  const { positions = [], speed = 0 } = bands[0] ?? {};
  const frequencies = bands.map(({ frequencyHz }) => frequencyHz);
  const wide = positions.some((a) => positions.some((b) => Math.hypot(...a.map((x, k) => x - b[k])) > MOST.metres));
  if (
    Math.abs(speed / SPEED - 1) > 0.02 ||
    positions.length > MOST.sensors ||
    wide ||
    Math.max(...frequencies) > MOST.hertz
  ) {
    throw new InputError(
      `--room needs microphones in air: at most ${MOST.sensors}, within ${MOST.metres} m, with bands up to ${MOST.hertz} Hz. Give a scenario or a --config with such an array.`,
    );
  }
  if (decay > MOST.decay)
    throw new InputError(`--room is the seconds that sound takes to die away: ${MOST.decay} at most.`);
  const { seed = 1 } = array;
  const capsules = randomCapsules(createRandom(seed).fork('capsules'), positions.length);
  return { positions, capsules, frequencies, decay, seconds: SECONDS, seed: Number(seed) };
}

/** Writes the audio, and the true gains as bands x sensors. */
export async function writeTake(
  take: ReturnType<typeof takeOf>,
  folder: string,
  inputs: readonly string[],
): Promise<void> {
  const channels = take.positions.length;
  const audio = recordRoom(take);
  const format = { channels, sampleRate: SOUND_RATE, encoding: 'pcm', bytesPerSample: 2 } as const;
  const truths = take.frequencies.map((hertz) => interleaved([capsuleGains(take.capsules, hertz)]));
  await writeOutput(join(folder, TAKE_FILE), inputs, (file) =>
    writeWav(file, format, audio.length / channels, [audio]),
  );
  await writeOutput(join(folder, RECORDING_FILES.truth), inputs, (file) =>
    writeNpy(file, { rowShape: [channels], precision: 'double' }, truths),
  );
}
