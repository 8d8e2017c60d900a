import type { ReceiverDelay } from '../../calibration/types.js';
import type { ArrayConfig } from '../../config/types.js';
import { InputError } from '../../errors.js';
import { labelsIn } from '../../pipeline/fronts/labels.js';
import { radioSetupOf } from '../../pipeline/fronts/setup.js';
import { plainSamples } from '../../radio/cells.js';
import { Channeliser } from '../../radio/channeliser.js';
import { overlapOf } from '../../radio/spectra.js';
import type { RadioFindings } from '../../radio/types.js';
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

/** The snapshots of complex samples. A matrix model has no frequencies to split, and a reference's `span` counts samples. */
export function snapshotsOfIq(source: SampleSource, array: ArrayConfig): Recording {
  const [{ model }, second] = array.bands;
  const isCounted = array.bands.some(({ reference }) => reference?.span);
  if (model.type === 'matrix') return everySample(source);
  const setup = radioSetupOf(array, source);
  if (isCounted && second)
    throw new InputError(
      "With a reference's span in snapshots, complex samples are one band. List one frequency, or give seconds.",
    );
  if (isCounted) return everySample(source);
  let delays: readonly ReceiverDelay[] | undefined;
  let runs: (RadioFindings & { firstSequence: bigint })[] = [];
  return {
    repeatable: source.repeatable,
    spectrum: {
      bandSpectrum: () => undefined,
      labels: (band, sequences) => labelsIn(runs, band, sequences),
      findings: () => ({ delays }),
    },
    async *blocks(size) {
      const channeliser = new Channeliser(setup);
      const step = 2 * source.channels * size;
      let [start, firstSequence] = [0, 0n];
      runs = [];
      for await (const window of windowsOf(source, setup.window)) {
        const found = channeliser.analyse(window, start);
        // A batch may begin in an earlier window.
        const needed = runs.findLastIndex((run) => run.firstSequence + BigInt(size) <= firstSequence);
        runs = [...runs.slice(Math.max(0, needed)), { ...found, bands: [], firstSequence }];
        start += setup.window;
        firstSequence += BigInt(found.labels[0].seconds.length);
        delays = found.delays;
        for (let at = 0; at < found.bands[0].length; at += step)
          yield found.bands.map((band) => band.slice(at, at + step));
      }
    },
  };
}
