import { openSampleSink } from '../files/recordings/write-samples.js';
import type { SampleSource } from '../files/samples/source.js';
import { AudioFilter, tapsFor } from './audio-filter.js';
import { type CorrectionJob, type GainJob, usableBands } from './job.js';
import { designAudio, LiveAudioFilter } from './live/audio.js';
import { LiveRadioCorrector } from './live/radio.js';
import type { SampleCorrector } from './live/types.js';
import { audioCurve, radioCorrection } from './sample-gains.js';

/** Where the peak is put when the output has to be turned down: 0.5 dB below full scale. */
const SAFE_PEAK = 0.944;

/** Abandons a first pass, so that its clipped output never takes the file's place. */
class WouldClip extends Error {}

/** Where corrected samples go. */
export type SampleOutput = Omit<CorrectionJob, 'gainFile' | 'table' | 'force'>;

/** Audio from a pipe to a pipe may be live, so it gets the short filter, if that can hold its delays. */
export function correctorFor(job: GainJob, source: SampleSource, out: string): () => SampleCorrector {
  const { channels, sampleRate } = source;
  if (source.complex) {
    const correction = radioCorrection(job, source);
    return () => new LiveRadioCorrector(channels, correction);
  }
  const curve = audioCurve(job, source);
  const mayBeLive = out === '-' && !source.repeatable;
  const short = mayBeLive ? designAudio(curve, sampleRate) : undefined;
  if (short) return () => new LiveAudioFilter(channels, sampleRate, short);
  if (mayBeLive) job.warn('The delays are too long for a short filter, so the output may lag by over 100 ms.');
  const frequencies = usableBands(job).flatMap((band) => band.frequencyHz || []);
  return () => new AudioFilter(curve, sampleRate, tapsFor(frequencies, sampleRate));
}

function peakOf(block: Float32Array): number {
  let peak = 0;
  for (let i = 0; i < block.length; i++) {
    const size = Math.abs(block[i]);
    if (size > peak && size < Infinity) peak = size;
  }
  return peak;
}

function describe(
  { channels, sampleRate, complex }: SampleSource,
  samples: number,
  bytes: number,
  isFloat: boolean,
): string {
  const kind = isFloat ? 'float' : complex ? 'integer' : 'PCM';
  return `${channels} channels, ${(samples / sampleRate).toFixed(2)} s at ${sampleRate} Hz, ${complex ? 'complex ' : ''}${8 * bytes}-bit ${kind}`;
}

/** Writes corrected samples, turned down if they would clip and can be read again. Returns what was written. */
export async function correctSamples(
  job: SampleOutput,
  source: SampleSource,
  createCorrector: () => SampleCorrector,
): Promise<string> {
  const sink = await openSampleSink(job.out, job.inputs, source);
  const isFloat = sink.coding.type === 'float';
  const canTurnDown = !isFloat && source.repeatable && job.out !== '-';
  let [peak, written] = [0, 0];

  function* scaled(blocks: Iterable<Float32Array>, scale: number): Generator<Float32Array> {
    for (const block of blocks) {
      if (scale !== 1) for (let i = 0; i < block.length; i++) block[i] *= scale;
      // A radio's floats have no full scale.
      if (!(isFloat && source.complex)) peak = Math.max(peak, peakOf(block));
      written += block.length / (source.channels * (source.complex ? 2 : 1));
      job.progress(written, source.length);
      yield block;
    }
  }
  async function* corrected(scale: number): AsyncGenerator<Float32Array> {
    const corrector = createCorrector();
    [peak, written] = [0, 0];
    for await (const samples of source.blocks()) yield* scaled(corrector.push(samples), scale);
    yield* scaled(corrector.flush(), scale);
    if (peak > 1 && canTurnDown) throw new WouldClip();
  }

  const decibels = (ratio: number): string => `${(20 * Math.log10(ratio)).toFixed(1)} dB`;
  await sink.write(corrected(1)).catch((error) => {
    if (!(error instanceof WouldClip)) throw error;
    job.warn(`The output would clip, so every channel is turned down by ${decibels(peak / SAFE_PEAK)}.`);
    return sink.write(corrected(SAFE_PEAK / peak));
  });
  if (peak > 1 && isFloat) {
    if (source.wrapping !== 'array')
      job.warn(`The output peaks ${decibels(peak)} above full scale. The file holds that, but a player may clip it.`);
  } else if (peak > 1) {
    job.warn(
      `The output clipped, by up to ${decibels(peak)}. A pipe cannot be turned down afterwards: use files, or float samples.`,
    );
  }
  return describe(source, written, sink.coding.bytes, isFloat);
}
