import { InputError } from '../../errors.js';
import type { Point } from '../../models/spec.js';
import { numberedIds } from '../sensor-ids.js';
import { readText, type Warn } from '../text.js';
import { parseLibconfig, type Setting } from './libconfig.js';
import type { Geometry } from './types.js';

function settingAt(root: Setting | undefined, ...path: string[]): Setting | undefined {
  return path.reduce((setting, name) => (setting instanceof Map ? setting.get(name) : undefined), root);
}

function numbersIn(setting?: Setting): number[] | undefined {
  return Array.isArray(setting) && setting.every((item) => typeof item === 'number') ? setting : undefined;
}

/** The config of ODAS, in which `general.mics` lists each microphone's position as `mu`, in metres. */
export async function readOdasGeometry(path: string, warn?: Warn): Promise<Geometry> {
  const text = (await readText(path, warn))
    .normalize('NFKC')
    .replace(/[\u2212\u2013]/g, '-')
    .replace(/[“”]/g, '"');
  const config = parseLibconfig(path, text.replace(/\p{Cf}|\cZ/gu, ''));
  const mics = settingAt(config, 'general', 'mics') ?? settingAt(config, 'mics');
  if (!Array.isArray(mics))
    throw new InputError(
      `${path} lists no microphones. An ODAS config has general: { mics = ({ mu = (x, y, z); }, …); }.`,
    );
  const positions = mics.map((mic, index): Point => {
    const mu = numbersIn(settingAt(mic, 'mu'));
    if (mu?.length === 3) return [mu[0], mu[1], mu[2]];
    throw new InputError(`${path}: microphone ${index + 1} needs mu = (x, y, z): three numbers, with decimal points.`);
  });
  const channels = numbersIn(settingAt(config, 'mapping', 'map'));
  if (channels?.some((channel, index) => channel !== index + 1)) {
    warn?.(
      `${path} takes its microphones from channels ${channels.join(', ')}. A recording as the device gives it needs --channels ${channels}.`,
    );
  }
  return { sensorIds: numberedIds(positions.length), positions, unitStated: true };
}
