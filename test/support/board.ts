import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { direction, lineArray } from '../../simulators/index.js';
import { channelOf, mismatchDb, RATE, recordTalk, saveGeometry } from './audio.js';
import { SPEED } from './band-estimates.js';
import { scratchFolder } from './cli.js';

// A line of microphones whose middle one is 6 dB too loud, and a daemon's config for it.

export const SENSORS = 7;
const ODD = 3;
const positions = lineArray(SENSORS, 0.04);
const hardware = { positions, delays: positions.map(() => 0), levelsDb: positions.map((_, i) => (i === ODD ? 6 : 0)) };

export const talk = (seconds) =>
  recordTalk({ hardware, seconds, place: (random) => direction(random.uniform(-0.7, 0.7)) });
/** From straight ahead, so that matched sensors all hear the same. */
export const probe = () => recordTalk({ hardware, seconds: 1, place: () => direction(0), snrDb: 90 });
/** How far the odd sensor is from its neighbour. */
export const oddOneDb = (audio) => mismatchDb(channelOf(audio, SENSORS, ODD), channelOf(audio, SENSORS, ODD - 1));
export const pcmOf = (audio) => Buffer.from(Int16Array.from(audio, (value) => Math.round(32768 * value)).buffer);
export const audioOf = (pcm) => Float32Array.from(new Int16Array(new Uint8Array(pcm).buffer), (code) => code / 32768);
export const RAW = ['--format', 's16le', '--sample-rate', `${RATE}`];

/** Returns the config's path. */
export function boardConfig({ model = {}, roof = {}, ...top } = {}) {
  const folder = scratchFolder();
  const geometry = saveGeometry(join(folder, 'mics.csv'), positions);
  const waves = { type: 'far-field', geometry, speed: SPEED, sampleRate: RATE, frequencies: [1750, 3400], ...model };
  const arrays = [{ id: 'roof', model: waves, ...roof }];
  const config = { broker: { embedded: { port: 0 } }, http: { port: 0 }, workers: 1, nodeWaitMs: 300, arrays, ...top };
  writeFileSync(join(folder, 'config.yaml'), JSON.stringify(config));
  return join(folder, 'config.yaml');
}
