import { InputError } from '../../errors.js';
import type { Warn } from '../text.js';

/** Typical readings within this many powers of two of 1 keep their units. */
const COMFORTABLE_OCTAVES = 40;
const SMALLEST_NORMAL_FLOAT = 2 ** -126;
/** More than this share of a block out of range is a change of level, not a few spikes. */
const TOLERATED_SHARE = 0.5;

/** The median power of two of the values that are neither zero nor missing. */
function typicalOctave(values: Float64Array): number | undefined {
  const octaves = values
    .map((value) => Math.log2(Math.abs(value)))
    .filter(Number.isFinite)
    .sort();
  return octaves.length > 0 ? Math.round(octaves[octaves.length >> 1]) : undefined;
}

/**
 * Brings one band's double-precision readings to the wire's single precision. Gains do not depend on the data's
 * units, so data far from 1 are scaled throughout by one power of two, which rounds nothing.
 */
export function createNarrower(path: string, warn?: Warn): (values: Float64Array) => Float32Array {
  let scale: number | undefined;
  return (values) => {
    if (scale === undefined) {
      const octave = typicalOctave(values);
      if (octave === undefined) return new Float32Array(values);
      scale = Math.abs(octave) > COMFORTABLE_OCTAVES ? 2 ** Math.min(-octave, 1023) : 1;
      if (scale !== 1)
        warn?.(
          `${path}: the readings were multiplied by 2^${Math.log2(scale)} to fit single precision. The gains are unaffected.`,
        );
    }
    const narrow = new Float32Array(values.length);
    let lost = 0;
    for (let i = 0; i < values.length; i += 2) {
      narrow[i] = values[i] * scale;
      narrow[i + 1] = values[i + 1] * scale;
      const size = Math.max(Math.abs(narrow[i]), Math.abs(narrow[i + 1]));
      if (size >= SMALLEST_NORMAL_FLOAT && size < Infinity) continue;
      const original = Math.max(Math.abs(values[i]), Math.abs(values[i + 1]));
      if (!(original > 0 && original < Infinity)) continue;
      lost++;
      narrow[i] = narrow[i + 1] = Number.NaN;
    }
    if (lost > (TOLERATED_SHARE * values.length) / 2) {
      throw new InputError(
        `${path}: the level of the readings changes by more than single precision can hold. Split the recording there, or rescale its parts.`,
      );
    }
    if (lost > 0)
      warn?.(`${path}: some readings are too far from the rest for single precision, and count as missing.`);
    return narrow;
  };
}
