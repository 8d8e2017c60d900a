import { chooseFrameLength, extentOf } from '../../audio/bands.js';
import { checkFraming } from '../../audio/framer.js';
import type { ArrayConfig } from '../../config/types.js';
import { InputError } from '../../errors.js';
import { frequencyOf } from '../../models/spec.js';
import { SHORTEST_WINDOW } from '../../radio/channeliser.js';
import type { RadioSetup } from '../../radio/types.js';
import type { AudioSetup, FrontSetup } from './types.js';

/** Samples of one receiver, and of them all, that are searched for transmitters at a time. */
const WINDOW = { least: 2 * SHORTEST_WINDOW, most: 2 ** 18, readings: 2 ** 21 };
/** The most batches that a window gives. */
const BATCHES = { recorded: 64, live: 4 };

/** What is known of a stream of samples. */
export interface SampleFacts {
  /** For messages. */
  readonly name: string;
  readonly sampleRate: number;
  readonly complex: boolean;
  readonly centreHz?: number;
  readonly clipLevel?: number;
}

/** Throws an InputError if the array's bands cannot be framed at this rate. */
export function audioSetupOf(array: ArrayConfig, { name, sampleRate, clipLevel }: SampleFacts): AudioSetup {
  const { model } = array.bands[0];
  if (model.type === 'matrix')
    throw new InputError(
      `${name} is audio, which needs a far-field or near-field model. Give a matrix model .npy or CSV snapshots.`,
    );
  const frequencies = array.bands.map((band) => frequencyOf(band.model));
  const frameLength = array.frameMs
    ? 2 * Math.ceil((array.frameMs * sampleRate) / 2000)
    : chooseFrameLength({ ...model, sampleRate }, frequencies);
  checkFraming({ channels: array.sensorIds.length, sampleRate, frequencies, frameLength });
  return { ...model, complex: false, sampleRate, frequencies, frameLength, clipLevel, size: array.batch.size };
}

/** Throws an InputError if a band lies outside the samples. A window has at most `longest` samples. */
export function radioSetupOf(array: ArrayConfig, facts: SampleFacts, longest = Infinity): RadioSetup {
  const { name, sampleRate, clipLevel } = facts;
  const sensors = array.sensorIds.length;
  const frequencies = array.bands.map((band) => frequencyOf(band.model));
  const { model } = array.bands[0];
  if (model.type === 'matrix')
    throw new InputError(`${name} is a stream of samples, which needs a far-field or near-field model.`);
  const centreHz = facts.centreHz ?? array.centreHz ?? (frequencies.length === 1 ? frequencies[0] : undefined);
  if (centreHz === undefined)
    throw new InputError(`${name} does not say which frequency its complex samples lie around. Give --centre.`);
  const outside = frequencies.filter((hertz) => Math.abs(hertz - centreHz) >= sampleRate / 2);
  if (outside.length > 0) {
    throw new InputError(
      `${name} holds ${sampleRate} Hz around ${centreHz} Hz, and the array's ${outside.join(', ')} Hz is outside that. Give only the centre frequency, or bands within the samples.`,
    );
  }
  const beacon = array.bands.find(({ reference }) => reference?.frequencyHz)?.reference?.frequencyHz;
  if (beacon && Math.abs(beacon - centreHz) >= sampleRate / 2) {
    throw new InputError(
      `${name} holds ${sampleRate} Hz around ${centreHz} Hz, and the reference's ${beacon} Hz is outside that. Give its whole radio frequency, such as 98.3M, or tune to it.`,
    );
  }
  const most = Math.max(WINDOW.least, Math.min(WINDOW.most, WINDOW.readings / sensors, longest));
  const window = 2 ** Math.floor(Math.log2(most));
  const size = Math.min(array.batch.size, window);
  const transit = extentOf(model.positions).aperture / model.speed;
  const batches = Math.min(BATCHES.recorded, Math.floor(window / size));
  return { complex: true, sensors, sampleRate, centreHz, frequencies, transit, clipLevel, window, batches, size };
}

/** For a live stream, whose batches span at most `batch.maxWaitMs`. */
export function liveSetupOf(array: ArrayConfig, facts: SampleFacts): FrontSetup {
  const longest = (array.batch.maxWaitMs * facts.sampleRate) / 1000;
  if (facts.complex) {
    const setup = radioSetupOf(array, facts, longest);
    return { ...setup, batches: Math.min(setup.batches, BATCHES.live) };
  }
  const setup = audioSetupOf(array, facts);
  return { ...setup, size: Math.max(1, Math.min(setup.size, Math.floor(longest / (setup.frameLength / 2)))) };
}

/** The numbers in one sample of every sensor. */
export function widthOf(setup: FrontSetup): number {
  return setup.complex ? 2 * setup.sensors : setup.positions.length;
}
