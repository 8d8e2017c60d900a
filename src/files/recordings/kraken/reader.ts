import { setImmediate } from 'node:timers/promises';
import { InputError } from '../../../errors.js';
import { clipLevelOf, decodeSamples } from '../../samples/codec.js';
import type { Warn } from '../../text.js';
import { fileOfSamples, preferFlag } from '../stated.js';
import type { RecordingFile, RecordingOptions } from '../types.js';
import { antennaFrames, type Frame } from './frames.js';
import { PROTOCOLS } from './protocols.js';
import { openWire } from './wire.js';

/** Samples of each channel in a block. */
const BLOCK = 2 ** 14;

function* interleaved({ channels, length, coding, payload }: Frame): Generator<Float32Array> {
  const bytes = 2 * coding.bytes;
  for (let first = 0; first < length; first += BLOCK) {
    const count = Math.min(BLOCK, length - first);
    const block = new Float32Array(2 * channels * count);
    for (let channel = 0; channel < channels; channel++) {
      const start = bytes * (channel * length + first);
      const samples = decodeSamples(payload.subarray(start, start + bytes * count), coding);
      for (let from = 0, to = 2 * channel; from < samples.length; from += 2, to += 2 * channels) {
        block[to] = samples[from];
        block[to + 1] = samples[from + 1];
      }
    }
    yield block;
  }
}

function settingsOf({ channels, centreHz, sampleRate, coding }: Frame): string {
  return `${channels} channels of ${8 * coding.bytes} bits around ${centreHz} Hz${sampleRate ? `, at ${sampleRate} Hz` : ''}`;
}

/** The antenna data of a KrakenSDR, as a stream of complex samples. It waits for the first frame that has any. */
export async function openKraken(address: string, options: RecordingOptions, warn?: Warn): Promise<RecordingFile> {
  const url = URL.canParse(address) ? new URL(address) : undefined;
  const protocol = url && PROTOCOLS[url.protocol.slice(0, -1)];
  if (!url?.hostname || !protocol || url.username || url.password || url.pathname.length > 1)
    throw new InputError(
      "A KrakenSDR's address is kraken://HOST or kraken2://HOST, with :PORT if that is not the usual one.",
    );
  if (options.format) warn?.(`${address} states its format, so --format is not used.`);
  const wire = await openWire(
    address,
    url.hostname.replace(/^\[|\]$/g, ''),
    Number(url.port) || protocol.port,
    protocol.hint,
  );
  const frames = antennaFrames(wire, protocol, warn);
  const { value: first } = await frames.next();
  if (!first) throw new Error(`${address} hung up before it sent any antenna data. ${protocol.hint}`);
  const { channels, coding } = first;
  const sampleRate = preferFlag(
    address,
    '--sample-rate',
    { given: options.sampleRate, stated: first.sampleRate },
    warn,
  );
  if (!sampleRate) throw new InputError(`${address} does not state its sample rate. Give --sample-rate, usually 2.4M.`);
  const centreHz = preferFlag(address, '--centre', { given: options.centre, stated: first.centreHz }, warn);
  const settings = settingsOf(first);

  async function* blocks(): AsyncGenerator<Float32Array> {
    try {
      for (let frame = first; frame; frame = (await frames.next()).value) {
        if (settingsOf(frame) !== settings)
          throw new Error(
            `${address} has changed from ${settings} to ${settingsOf(frame)}, where the gains differ. Start again.`,
          );
        for (const block of interleaved(frame)) {
          yield block;
          // Lets signals and messages through.
          await setImmediate();
        }
      }
    } finally {
      wire.close();
    }
  }
  const format = { channels, sampleRate, centreHz, coding, complex: true, clipLevel: clipLevelOf(coding, true) };
  return fileOfSamples({ ...format, holds: 'samples', name: address, wrapping: 'raw', repeatable: false, blocks }, []);
}
