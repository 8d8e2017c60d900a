import { InputError } from '../errors.js';
import { openSampleSink } from '../files/recordings/write-samples.js';
import type { SampleSource } from '../files/samples/source.js';
import type { ComplexVector } from '../linalg/complex.js';
import { AudioFilter, tapsFor } from './audio-filter.js';
import { divideInPlace } from './divide.js';
import { hasSignal } from './gain-curve.js';
import { type CorrectionJob, curveThrough, type GainJob, gainsFor, listSensors, usableBands } from './job.js';

/** Where the peak is put when the output has to be turned down: 0.5 dB below full scale. */
const SAFE_PEAK = 0.944;

/** Abandons a first pass, so that its clipped output never takes the file's place. */
class WouldClip extends Error {}

/** Corrects a stream block by block. In all it gives as many samples as it takes, with no shift. */
export interface SampleCorrector {
  push(samples: Float32Array): Iterable<Float32Array>;
  flush(): Iterable<Float32Array>;
}

/** Dividing by a dead sensor's gain would only turn its hiss into a roar. */
function sparingSilent(job: GainJob): (gains: ComplexVector) => ComplexVector {
  const bands = usableBands(job);
  const isSilent = (sensor: number): boolean => !bands.some((band) => hasSignal(band, sensor));
  const silent = listSensors(job.table, isSilent);
  if (silent) job.warn(`These sensors had no signal when calibrated, and are left uncorrected: ${silent}.`);
  return ({ re, im }) => ({
    re: re.map((value, i) => (isSilent(i) ? 1 : value)),
    im: im.map((value, i) => (isSilent(i) ? 0 : value)),
  });
}

function audioCorrector(job: GainJob, { name, sampleRate }: SampleSource): () => SampleCorrector {
  const bands = usableBands(job);
  const frequencies = bands.flatMap((band) => band.frequencyHz || []);
  if (
    bands.some((band) => band.frequencyHz === 0) ||
    (frequencies.length > 0 && Math.min(...frequencies) >= sampleRate / 2)
  ) {
    throw new InputError(
      `${job.gainFile} has no gains between 0 and ${sampleRate / 2} Hz, where the audio in ${name} lies. ` +
        'Use the gains of a far-field or near-field calibration of this array.',
    );
  }
  const [spare, curve] = [sparingSilent(job), curveThrough(job, bands)];
  return () => new AudioFilter((hertz) => spare(curve(hertz)), sampleRate, tapsFor(frequencies, sampleRate));
}

/** One gain a channel, that of the centre frequency. */
function iqCorrector(job: GainJob, { name, centreHz }: SampleSource): () => SampleCorrector {
  const [centre, other] = gainsFor(job, centreHz ? [centreHz] : undefined);
  if (other) throw new InputError(`${job.gainFile} has several bands. Say where ${name} lies with --centre.`);
  const gains = sparingSilent(job)(centre);
  return () => ({
    push(samples) {
      divideInPlace(samples, gains);
      return [samples];
    },
    flush: () => [],
  });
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
export async function correctSamples(job: CorrectionJob, source: SampleSource): Promise<string> {
  const sink = await openSampleSink(job.out, job.inputs, source);
  const createCorrector = (source.complex ? iqCorrector : audioCorrector)(job, source);
  const isFloat = sink.coding.type === 'float';
  const canTurnDown = !isFloat && source.repeatable && job.out !== '-';
  let [peak, written] = [0, 0];

  function* scaled(blocks: Iterable<Float32Array>, scale: number): Generator<Float32Array> {
    for (const block of blocks) {
      let most = peak;
      for (let i = 0; i < block.length; i++) {
        block[i] *= scale;
        const size = Math.abs(block[i]);
        if (size > most && size < Infinity) most = size;
      }
      peak = most;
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
    if (!source.complex && source.wrapping !== 'array')
      job.warn(`The output peaks ${decibels(peak)} above full scale. The file holds that, but a player may clip it.`);
  } else if (peak > 1) {
    job.warn(
      `The output clipped, by up to ${decibels(peak)}. A pipe cannot be turned down afterwards: use files, or float samples.`,
    );
  }
  return describe(source, written, sink.coding.bytes, isFloat);
}
