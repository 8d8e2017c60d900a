import type { BandGains, GainUpdate } from './gain-update.js';
import { millisecondsOf } from './uint64.js';

export const STALE = 'Its daemon has not renewed these gains, so nobody tracks them.';

/** An update that does not say when it goes stale never does. */
export function isStale({ staleAfterUnixNano }: GainUpdate, nowMs: number): boolean {
  return staleAfterUnixNano !== undefined && nowMs > millisecondsOf(staleAfterUnixNano);
}

/** Gains that nobody tracks are the last good ones, and no longer locked. */
export function heldBand(band: BandGains, reason: string): BandGains {
  return band.state === 'locked' ? { ...band, state: 'holding', reason } : band;
}

export function asHeld(update: GainUpdate, reason: string): GainUpdate {
  return { ...update, bands: update.bands.map((band) => heldBand(band, reason)) };
}
