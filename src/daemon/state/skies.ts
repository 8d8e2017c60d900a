// Known sources that came by request, and outlast a restart.

import type { BandSetup } from '../../calibration/types.js';
import type { PipelineArray } from '../../pipeline/types.js';
import { type RequestedSky, sha256 } from './format.js';

const digestOf = ({ bands }: PipelineArray): string => sha256(JSON.stringify(bands[0].sky ?? null));

/** The stored requests, with a new one in the place of any for the same bands. */
export function withRequestedSky(
  array: PipelineArray,
  stored: readonly RequestedSky[] | undefined,
  request: Omit<RequestedSky, 'replaces'>,
): RequestedSky[] {
  const others = standing(array, stored).map((sky) => ({
    ...sky,
    bands: sky.bands.filter((band) => !request.bands.includes(band)),
  }));
  return [...others, { ...request, replaces: digestOf(array) }].filter(({ bands }) => bands.length > 0);
}

/** Each band's setup, with the sky that was last requested for it. */
export function setupsUnder(array: PipelineArray, stored: readonly RequestedSky[] | undefined): BandSetup[] {
  const skies = standing(array, stored);
  return array.bands.map((setup, band) => ({
    ...setup,
    sky: skies.find(({ bands }) => bands.includes(band))?.sources ?? setup.sky,
  }));
}

function standing(array: PipelineArray, stored: readonly RequestedSky[] = []): RequestedSky[] {
  return stored.filter(({ replaces }) => replaces === digestOf(array));
}
