import { LiveAudioFilter } from './audio.js';
import { LiveRadioCorrector } from './radio.js';
import type { Correction, LiveCorrector, StreamFormat } from './types.js';

/** It starts with the given correction, or else passes the samples unchanged. All must be designed for this stream. */
export function createLiveCorrector(
  { channels, sampleRate, complex }: StreamFormat & { readonly channels: number },
  first?: Correction,
): LiveCorrector {
  return complex
    ? new LiveRadioCorrector(channels, first && 'lags' in first ? first : undefined)
    : new LiveAudioFilter(channels, sampleRate, first && 'spectra' in first ? first : undefined);
}
