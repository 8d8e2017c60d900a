import { InputError } from '../../errors.js';
import type { Geometry } from '../geometry/types.js';
import { firstRepeat, numberedIds } from '../sensor-ids.js';
import type { Warn } from '../text.js';
import { channelCountOf, joinChannels, pickChannels } from './channels.js';
import { openOneFile } from './formats.js';
import { likelyMicrophones, listChannels } from './microphones.js';
import type { CovarianceFile, Readings, RecordingFile, RecordingOptions, SnapshotLayout } from './types.js';

/** Up to so many channels are listened to, to tell which are microphones. */
const MOST_HEARD = 128;

/** A shell expands mic*.wav to mic1, mic10, mic2. */
function isInShellOrder(paths: readonly string[]): boolean {
  const natural = paths.toSorted(new Intl.Collator('en', { numeric: true }).compare);
  const isSorted = paths.every((path, index) => index === 0 || paths[index - 1] < path);
  return (
    isSorted && new Set(paths.map((path) => path.replace(/\d+/g, ''))).size === 1 && String(natural) !== String(paths)
  );
}

/** What each file must hold. Once channels are picked or joined, its columns are known only by their places. */
function layoutOfEach(
  layout: SnapshotLayout,
  files: number,
  { channels, channelCount }: RecordingOptions,
): SnapshotLayout {
  if (files === 1 && !channels && !channelCount) return layout;
  const share = layout.sensorIds.length / files;
  return {
    ...layout,
    sensorIds: numberedIds(channelCount ?? (Number.isInteger(share) ? share : 1)),
    leastChannels: files === 1 && channels && !channelCount ? Math.max(...channels) : undefined,
  };
}

function geometryOf(parts: readonly RecordingFile[], channels?: readonly number[]): Geometry | undefined {
  const all = parts.flatMap(({ geometry }) => geometry?.positions ?? []);
  if (parts.some(({ geometry }) => !geometry) || channels?.some((channel) => channel > all.length)) return undefined;
  const positions = channels?.map((channel) => all[channel - 1]) ?? all;
  return { sensorIds: numberedIds(positions.length), positions, unitStated: true };
}

async function checkCount(readings: Readings, { sensorIds, gainFile }: SnapshotLayout, picked: boolean): Promise<void> {
  const [channels, sensors] = [channelCountOf(readings), sensorIds.length];
  if (channels === sensors) return;
  const has = picked ? '--channels lists' : `${readings.name} has`;
  const needs = gainFile ? `${gainFile} has gains for` : 'the geometry has';
  const isAudio = readings.holds === 'samples' && !readings.complex && readings.repeatable && channels <= MOST_HEARD;
  const likely = isAudio && !picked && channels > sensors ? await likelyMicrophones(readings, sensors) : undefined;
  const mend = likely
    ? `The others do not sound like microphones of one array, so add --channels ${listChannels(likely)}.`
    : channels > sensors
      ? `List those that are the sensors, such as --channels 1-${sensors}.`
      : gainFile
        ? "Use this array's own gain file, and one channel a sensor."
        : 'Give each sensor one channel, in order. Several files are read side by side.';
  throw new InputError(`${has} ${channels} channels, but ${needs} ${sensors} sensors. ${mend}`);
}

/** Opens a recording: one file, or several whose channels lie side by side. It is streamed, and nothing needs closing. */
export async function openRecordingFiles(
  paths: readonly string[],
  options: RecordingOptions = {},
  warn?: Warn,
): Promise<RecordingFile> {
  const { channels, channelCount, centre } = options;
  const repeat = firstRepeat(paths);
  if (repeat) throw new InputError(`${paths[repeat[0]]} is named twice. Name each channel's file once.`);
  if (paths.length > 1 && isInShellOrder(paths))
    warn?.(
      'The files are in alphabetical order, in which 10 comes before 2. They are taken as the channels in that order.',
    );
  // All at once, since a writer may open every FIFO before it writes to any.
  const parts = await Promise.all(paths.map((path) => openOneFile(path, options, warn)));

  async function covariances(layout: SnapshotLayout): Promise<CovarianceFile | undefined> {
    const [held] = (await Promise.all(parts.map((part) => part.covariances?.(layout)))).filter(Boolean);
    if (held && parts.length > 1)
      throw new InputError(`${held.name} holds covariances, which come in one file. Join the times with numpy.stack.`);
    return held;
  }

  async function read(layout: SnapshotLayout): Promise<Readings> {
    const correlated = await covariances(layout);
    if (correlated)
      throw new InputError(
        `${correlated.name} holds covariances, and this needs snapshots or samples. Covariances go to calibrate, apply and replay.`,
      );
    const each = layoutOfEach(layout, parts.length, options);
    const held = await Promise.all(parts.map((part) => part.read(each)));
    const odd = held.find((one) => channelCount && channelCountOf(one) !== channelCount);
    if (odd)
      throw new InputError(
        `${odd.name} has ${channelCountOf(odd)} channels, not ${channelCount}. Leave out --channel-count.`,
      );
    const joined = joinChannels(held, warn);
    if (centre !== undefined && !joined.complex)
      throw new InputError(`--centre is for complex samples, and those of ${joined.name} are real. Leave it out.`);
    const readings = channels ? pickChannels(joined, channels) : joined;
    if (!layout.takesAnyCount) await checkCount(readings, layout, channels !== undefined);
    return readings;
  }
  return {
    ...parts[0],
    files: parts.flatMap(({ files }) => files),
    geometry: geometryOf(parts, channels),
    covariances,
    read,
  };
}
