import type { SensorGain } from '../wire/gain-update.js';

/** Standard deviations in a 95% interval. */
export const Z95 = 1.96;

/** Amplitude or phase: how to read it from a gain, and how to write it. */
export interface Quantity {
  readonly name: 'amplitude' | 'phase';
  readonly unit: string;
  /** The least span of an axis, so that noise is not blown up to fill a chart. */
  readonly leastSpan: number;
  /** Values this far apart are the same. */
  readonly period?: number;
  value(gain: SensorGain): number;
  margin(gain: SensorGain): number;
}

export const AMPLITUDE: Quantity = {
  name: 'amplitude',
  unit: ' dB',
  leastSpan: 0.5,
  value: ({ re, im }) => 20 * Math.log10(Math.hypot(re, im)),
  margin: (gain) => Z95 * gain.amplitudeSigmaDb,
};

export const PHASE: Quantity = {
  name: 'phase',
  unit: '°',
  leastSpan: 4,
  period: 360,
  value: ({ re, im }) => (Math.atan2(im, re) * 180) / Math.PI,
  margin: (gain) => Z95 * gain.phaseSigmaDeg,
};

export function fixed(value: number, digits: number): string {
  return value
    .toFixed(digits)
    .replace(/^-(?=[0.]*$)/, '')
    .replace('-', '−');
}

export function measurement(quantity: Quantity, gain: SensorGain): string {
  return `${fixed(quantity.value(gain), 2)} ± ${fixed(quantity.margin(gain), 2)}${quantity.unit}`;
}

export function frequency(hertz: number): string {
  const power = Math.max(0, Math.min(3, Math.floor(Math.log10(hertz) / 3)));
  return `${Number((hertz / 1000 ** power).toPrecision(6))} ${['', 'k', 'M', 'G'][power]}Hz`;
}

/** A matrix model's one band has no frequency. */
export function bandName(hertz: number): string {
  return hertz > 0 ? frequency(hertz) : 'Matrix';
}

export function delay(seconds: number): string {
  return Math.abs(seconds) < 1e-7 ? `${fixed(seconds * 1e9, 2)} ns` : `${fixed(seconds * 1e6, 1)} µs`;
}

export function duration(milliseconds: number): string {
  const seconds = Math.max(0, Math.floor(milliseconds / 1000));
  if (seconds < 120) return `${seconds} s`;
  if (seconds < 7200) return `${Math.floor(seconds / 60)} min`;
  return seconds < 172_800 ? `${Math.floor(seconds / 3600)} h` : `${Math.floor(seconds / 86_400)} days`;
}

export function count(value: number): string {
  return value.toLocaleString('en', { maximumFractionDigits: value < 10 ? 1 : 0 });
}

export function clockTime(seconds: number): string {
  return new Date(1000 * seconds).toLocaleTimeString('en-GB');
}

export function someOf(names: readonly string[], most = 6): string {
  return names.slice(0, most).join(', ') + (names.length > most ? ` and ${names.length - most} more` : '');
}
