import type { FileHandle } from 'node:fs/promises';
import { InputError } from '../errors.js';
import { writeOutput } from '../files/output.js';
import type { WavFormat } from '../files/recordings/wav/header.js';
import { openWav, type WavFile } from '../files/recordings/wav/reader.js';
import { writeWav } from '../files/recordings/wav/writer.js';
import { AudioFilter, tapsFor } from './audio-filter.js';
import { type GainCurve, hasSignal } from './gain-curve.js';
import { type CorrectionJob, curveThrough, listSensors, sensorIdsOf, usableBands } from './job.js';

/** Where the peak is put when the output has to be turned down: 0.5 dB below full scale. */
const SAFE_PEAK = 0.944;

/** Dividing by a dead sensor's gain would only turn its hiss into a roar. */
function sparing(curve: GainCurve, isSilent: (sensor: number) => boolean): GainCurve {
  return (frequencyHz) => {
    const { re, im } = curve(frequencyHz);
    return { re: re.map((value, i) => (isSilent(i) ? 1 : value)), im: im.map((value, i) => (isSilent(i) ? 0 : value)) };
  };
}

function filterFor(job: CorrectionJob, { sampleRate }: WavFile): () => AudioFilter {
  const bands = usableBands(job);
  const frequencies = bands.flatMap((band) => band.frequencyHz || []);
  if (
    bands.some((band) => band.frequencyHz === 0) ||
    (frequencies.length > 0 && Math.min(...frequencies) >= sampleRate / 2)
  ) {
    throw new InputError(
      `${job.gainFile} has no gains between 0 and ${sampleRate / 2} Hz, where the audio in ${job.recording} lies. ` +
        'Use the gains of a far-field or near-field calibration of this array.',
    );
  }
  const isSilent = (sensor: number): boolean => !bands.some((band) => hasSignal(band, sensor));
  const silent = listSensors(job.table, isSilent);
  if (silent) job.warn(`These sensors had no signal when calibrated, and are left uncorrected: ${silent}.`);
  const curve = sparing(curveThrough(job, bands), isSilent);
  return () => new AudioFilter(curve, sampleRate, tapsFor(frequencies, sampleRate));
}

/** Writes the whole file, and returns its peak before any clipping. */
async function writePass(
  job: CorrectionJob,
  wav: WavFile,
  filter: AudioFilter,
  output: { file: FileHandle; format: WavFormat; scale: number },
): Promise<number> {
  const { file, format, scale } = output;
  let peak = 0;
  let written = 0;
  function* scaled(blocks: Iterable<Float32Array>): Generator<Float32Array> {
    for (const block of blocks) {
      for (let i = 0; i < block.length; i++) {
        block[i] *= scale;
        const size = Math.abs(block[i]);
        if (size > peak && size < Infinity) peak = size;
      }
      written += block.length / wav.channels;
      job.progress(written, wav.length);
      yield block;
    }
  }
  async function* corrected(): AsyncGenerator<Float32Array> {
    for await (const audio of wav.blocks()) yield* scaled(filter.push(audio));
    yield* scaled(filter.flush());
  }
  await writeWav(file, format, wav.length, corrected());
  return peak;
}

/** Writes corrected audio in the recording's own format, turned down if it would clip. Returns what was written. */
export async function correctWav(job: CorrectionJob): Promise<string> {
  const wav = openWav(job.recording);
  const sensors = sensorIdsOf(job.table).length;
  if (wav.channels !== sensors) {
    throw new InputError(
      `${job.recording} has ${wav.channels} channels, but ${job.gainFile} has gains for ${sensors} sensors. ` +
        "Use this array's own gain file, and a recording with one channel a sensor.",
    );
  }
  if (/\.(?:npy|csv|tsv|flac|mp3|ogg|m4a|aiff?)$/i.test(job.out)) {
    throw new InputError(`Corrected audio is written as WAV, not as ${job.out}. Give --out a name that ends in .wav.`);
  }
  const createFilter = filterFor(job, wav);
  // Rounding to 8 bits a second time would double their noise.
  const format = { ...wav, bytesPerSample: Math.max(2, wav.bytesPerSample) };
  await writeOutput(job.out, [job.recording, job.gainFile], async (file) => {
    const peak = await writePass(job, wav, createFilter(), { file, format, scale: 1 });
    if (peak <= 1) return;
    const decibels = (ratio: number): string => `${(20 * Math.log10(ratio)).toFixed(1)} dB`;
    if (format.encoding === 'float') {
      job.warn(`The output peaks ${decibels(peak)} above full scale. The file holds that, but a player may clip it.`);
      return;
    }
    job.warn(`The output would clip, so every channel is turned down by ${decibels(peak / SAFE_PEAK)}.`);
    await writePass(job, wav, createFilter(), { file, format, scale: SAFE_PEAK / peak });
  });
  const samples = `${8 * format.bytesPerSample}-bit ${format.encoding === 'pcm' ? 'PCM' : 'float'}`;
  return `${wav.channels} channels, ${(wav.length / wav.sampleRate).toFixed(2)} s at ${wav.sampleRate} Hz, ${samples}`;
}
