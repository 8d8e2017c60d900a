import type { BandSetup } from '../calibration/types.js';
import { InputError } from '../errors.js';
import { frequencyOf } from '../models/spec.js';
import { type ReferenceSettings, toReference } from './reference-schema.js';

/** The bands that hear a reference: all of them, or the one that is nearest to its frequency. */
export function bandsHearing(bands: readonly BandSetup[], hertz?: number): number[] {
  const distance = (band: number): number => Math.abs(frequencyOf(bands[band].model) - (hertz ?? 0));
  const all = [...bands.keys()];
  return hertz === undefined ? all : all.sort((a, b) => distance(a) - distance(b)).slice(0, 1);
}

/** The bands, with what is declared of their sources. Throws an InputError if that does not suit their model. */
export function withBearings(
  bands: readonly BandSetup[],
  { horizon, reference: settings }: { horizon?: boolean; reference?: ReferenceSettings },
): BandSetup[] {
  const { type } = bands[0].model;
  if (horizon && type !== 'far-field') {
    const mend = type === 'matrix' ? ': a matrix model has no directions' : ', and give the region a small range of z';
    throw new InputError(`horizon says where distant sources lie, so it needs a far-field model. Remove it${mend}.`);
  }
  const reference = settings && toReference(settings, type, 'start');
  const hearing = bandsHearing(bands, reference?.frequencyHz);
  return bands.map((setup, band) => ({
    ...setup,
    ...(horizon && { horizon }),
    ...(reference && { reference: hearing.includes(band) ? reference : undefined }),
  }));
}
