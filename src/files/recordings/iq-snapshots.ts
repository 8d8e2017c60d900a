import type { ReceiverDelay } from '../../calibration/types.js';
import type { ArrayConfig } from '../../config/types.js';
import { InputError } from '../../errors.js';
import { radioSetupOf } from '../../pipeline/fronts/setup.js';
import { plainSamples } from '../../radio/cells.js';
import { Channeliser } from '../../radio/channeliser.js';
import { overlapOf } from '../../radio/spectra.js';
import type { SampleSource } from '../samples/source.js';
import type { Recording } from './types.js';

/** A window that is valid until the next is asked for. A short end is left out, unless it is all there is. */
async function* windowsOf(source: SampleSource, rows: number): AsyncGenerator<Float32Array> {
  const window = new Float32Array(2 * source.channels * rows);
  let [filled, isFirst] = [0, true];
  for await (const samples of source.blocks()) {
    for (let at = 0; at < samples.length; ) {
      const piece = samples.subarray(at, at + window.length - filled);
      window.set(piece, filled);
      at += piece.length;
      filled += piece.length;
      if (filled < window.length) continue;
      yield window;
      [filled, isFirst] = [0, false];
    }
  }
  if (isFirst || filled >= window.length / 8) yield window.subarray(0, filled);
}

/** Each sample is a snapshot. */
function everySample(source: SampleSource): Recording {
  const { channels, clipLevel = Infinity } = source;
  return {
    snapshots: source.length,
    rate: source.sampleRate,
    repeatable: source.repeatable,
    async *blocks(size) {
      for await (const block of source.blocks()) {
        const samples = plainSamples(
          block,
          overlapOf(block.length / (2 * channels), Array(channels).fill(0)),
          clipLevel,
        );
        for (let at = 0; at < samples.length; at += 2 * channels * size)
          yield [samples.slice(at, at + 2 * channels * size)];
      }
    },
  };
}

/** The snapshots of complex samples. A matrix model has no frequencies to split, and a reference's span counts samples. */
export function snapshotsOfIq(source: SampleSource, array: ArrayConfig): Recording {
  const [{ model, reference }, second] = array.bands;
  if (model.type === 'matrix') return everySample(source);
  const setup = radioSetupOf(array, source);
  if (reference && second) throw new InputError('With a reference, complex samples are one band. List one frequency.');
  if (reference) return everySample(source);
  let delays: readonly ReceiverDelay[] | undefined;
  return {
    repeatable: source.repeatable,
    spectrum: { bandSpectrum: () => undefined, findings: () => ({ delays }) },
    async *blocks(size) {
      const channeliser = new Channeliser(setup);
      const step = 2 * source.channels * size;
      for await (const window of windowsOf(source, setup.window)) {
        const found = channeliser.analyse(window);
        delays = found.delays;
        for (let at = 0; at < found.bands[0].length; at += step)
          yield found.bands.map((band) => band.slice(at, at + step));
      }
    },
  };
}
