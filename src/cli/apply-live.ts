import { loadConfig, pickArray } from '../config/load.js';
import { correctSamples, type SampleOutput } from '../correction/correct-samples.js';
import { createLiveCorrector } from '../correction/live/corrector.js';
import { createDesigner } from '../correction/live/design.js';
import { updateIn } from '../correction/subscriber.js';
import { InputError } from '../errors.js';
import type { RecordingFile } from '../files/recordings/types.js';
import { createLogger } from '../logging.js';
import { connect } from '../mqtt/connection.js';
import type { Message } from '../mqtt/link.js';
import { topicOf } from '../wire/topics.js';
import { type ConnectionFlags, resolveConnection } from './connection.js';
import { printable } from './printable.js';
import { readServedArray } from './served-array.js';
import { warnIfUnserved } from './survey.js';

export interface LiveFlags extends ConnectionFlags {
  readonly array?: string;
}

/** Corrects samples with a daemon's gains, following them as they change. Returns what was written. */
export async function applyLive(recording: RecordingFile, flags: LiveFlags, output: SampleOutput): Promise<string> {
  const { audioRate: sampleRate, centreHz } = recording;
  const arrays = flags.array === undefined ? undefined : [flags.array];
  const config = flags.config ? await loadConfig(flags.config, { sampleRate, centreHz, arrays }) : undefined;
  const connection = resolveConnection(flags, config);
  const known = config && pickArray(config, flags.array);
  const { array, sensorIds } = known ? { ...known, array: known.id } : await readServedArray(connection, flags.array);
  const source = await recording.read({ sensorIds, bands: 1 });
  if (source.holds !== 'samples')
    throw new InputError(`${source.name} holds snapshots, which need a file of gains. Give --gains.`);
  await warnIfUnserved(connection, array);

  const warn = (text: string): void => output.warn(printable(text));
  const design = createDesigner(source, warn);
  function correctionIn({ payload }: Message): ReturnType<typeof design> {
    const update = updateIn(payload);
    if (update?.bands.every(({ sensors }) => sensors.length === sensorIds.length)) return design(update);
    if (update) warn(`The array ${array} no longer has ${sensorIds.length} sensors, so its gains are not applied.`);
    return undefined;
  }
  const link = await connect({ ...connection.endpoint, logger: createLogger({ level: 'warn' }) });
  try {
    const topic = topicOf(connection.prefix, 'gains', { array });
    const retained = await link.readRetained(topic, () => true);
    if (!retained) throw new InputError(`This login may not read ${topic}. Use a node's or a viewer's.`);
    const [first] = retained.slice(-1).map(correctionIn);
    if (!first) warn(`The array ${array} has no gains to apply yet, so the samples pass unchanged until it has.`);
    const corrector = createLiveCorrector(source, first);
    link.messages(topic).subscribe((message) => corrector.use(correctionIn(message)));
    const inputs = [...output.inputs, ...(config?.inputs ?? [])];
    return await correctSamples({ ...output, inputs }, { ...source, repeatable: false }, () => corrector);
  } finally {
    await link.close();
  }
}
