import { randomInt } from 'node:crypto';
import { bitsOf, clipLevelOf } from '../files/samples/codec.js';
import { RAW_FORMATS } from '../files/samples/raw-formats.js';
import { type SampleSource, strideOf } from '../files/samples/source.js';
import type { Warn } from '../files/text.js';
import type { Link } from '../mqtt/link.js';
import { encodeSampleBlock, type WireFormat } from '../wire/sample-block.js';
import { TOPICS } from '../wire/topics.js';
import { numbersPerSample, paced } from './live-stream.js';

const MESSAGE_BYTES = 2 ** 18;
/** A pipe may run this much faster than its stated rate, so that a converter's quick clock builds no backlog. */
const CLOCK_MARGIN = 1.01;

/** What a daemon's array takes. */
export interface SampleIntake {
  readonly sampleRate?: number;
  readonly centreHz?: number;
}

export interface SamplePlan {
  readonly topic: string;
  /** Samples a second; real time if absent. */
  readonly rate?: number;
  readonly loop?: boolean;
  readonly warn: Warn;
}

/** A sentence, if the array would refuse these samples or take them for others. */
export function whyNotTaken(source: SampleSource, { sampleRate, centreHz }: SampleIntake): string | undefined {
  const mend = (setting: string): string => `${setting} in the daemon's config.`;
  if (source.sampleRate !== sampleRate) {
    const takes = sampleRate ? `samples at ${sampleRate} Hz` : 'no samples';
    return `${source.name} is at ${source.sampleRate} Hz, but the array takes ${takes}. ${mend(`Set model.sampleRate to ${source.sampleRate}`)}`;
  }
  if (!source.complex)
    return centreHz ? `${source.name} holds real samples. ${mend('Remove model.centre')}` : undefined;
  if (centreHz && (source.centreHz ?? centreHz) === centreHz) return undefined;
  return `${source.name} holds complex samples. ${mend(`Set model.centre to ${source.centreHz ?? 'their radio frequency'}`)}`;
}

/** The narrowest that loses nothing. */
function wireFormatOf({ complex, coding }: SampleSource): WireFormat {
  const bits = bitsOf(coding);
  if (complex && coding.midRise && bits === 8) return 'cu8';
  if (coding.type === 'float' || coding.midRise) return complex ? 'cf32le' : 'f32le';
  if (complex) return bits <= 16 ? 'cs16le' : 'cf32le';
  return bits <= 16 ? 's16le' : bits <= 24 ? 's24le' : 's32le';
}

/** A narrow converter clips short of the full scale of the wider format that carries it. */
function showClipping(samples: Float32Array, clipLevel: number): void {
  for (let at = 0; at < samples.length; at++) if (samples[at] >= clipLevel && samples[at] < 1) samples[at] = 1;
}

/**
 * Publishes the source as SampleBlocks, and returns how many samples it had. A file waits for the broker. A pipe cannot
 * be held up, so after its first block it leaves gaps while the broker is away.
 */
export async function publishSamples(link: Link, source: SampleSource, plan: SamplePlan): Promise<number> {
  const { topic, loop, warn, rate = source.sampleRate * (source.repeatable ? 1 : CLOCK_MARGIN) } = plan;
  const format = wireFormatOf(source);
  const wire = { ...source, ...RAW_FORMATS[format] };
  const { clipLevel = Infinity } = source;
  const clipsEarly = clipLevel < (clipLevelOf(wire.coding, wire.complex) ?? 0);
  // A new run tells the daemon that the count starts again.
  const run = randomInt(1, 2 ** 32);
  let [sent, delivery] = [0, Promise.resolve(true)];
  do {
    for await (const samples of paced(source, rate, MESSAGE_BYTES / strideOf(wire))) {
      if (clipsEarly) showClipping(samples, clipLevel);
      const payload = encodeSampleBlock({ firstSample: BigInt(sent), samples, format, run });
      delivery = link.publish(topic, payload, TOPICS.samples);
      if (sent > 0 && !source.repeatable) {
        delivery.then((taken) => taken || warn('The broker is away or too slow, so some samples are not published.'));
      } else if (!(await delivery)) {
        throw new Error(
          `The broker hung up after ${sent} samples. Check that it is running, and that this login may publish to ${topic}.`,
        );
      }
      sent += samples.length / numbersPerSample(source);
    }
  } while (loop);
  await delivery;
  return sent;
}
