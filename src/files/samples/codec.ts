/** How one real number of a sample is stored. A complex sample is two of them, I before Q. */
export interface SampleCoding {
  readonly type: 'signed' | 'unsigned' | 'float';
  /** 1 to 4 for integers; 4 or 8 for floats. */
  readonly bytes: number;
  readonly bigEndian?: boolean;
  /** The integer lies in this many of the lowest bits, and those above mean nothing. By default it fills them all. */
  readonly bits?: number;
  /** Zero lies between the two middle codes, as a tuner's does: at 127.5, not 128. */
  readonly midRise?: boolean;
}

export const FLOAT32: SampleCoding = { type: 'float', bytes: 4 };

const EVERY_BYTE = Uint16Array.from({ length: 256 }, (_, byte) => byte);

export function bitsOf({ bytes, bits }: SampleCoding): number {
  return bits ?? 8 * bytes;
}

/** The code for full scale, counted from zero, and the code for zero. */
function rangeOf(coding: SampleCoding): { fullScale: number; zero: number } {
  const fullScale = 2 ** (bitsOf(coding) - 1) - (coding.midRise ? 0.5 : 0);
  return { fullScale, zero: coding.type === 'unsigned' ? fullScale : 0 };
}

function swapInPlace(bytes: Uint8Array, width: number): void {
  for (let at = 0; at < bytes.length; at += width) {
    for (let low = at, high = at + width - 1; low < high; low++, high--) {
      const byte = bytes[low];
      bytes[low] = bytes[high];
      bytes[high] = byte;
    }
  }
}

/** Whole numbers' bytes as a new array, with full scale at 1. */
export function decodeSamples(stored: Uint8Array, coding: SampleCoding): Float32Array {
  const { type, bytes: width, bigEndian } = coding;
  const bytes = bigEndian || stored.byteOffset % 8 !== 0 ? new Uint8Array(stored) : stored;
  if (bigEndian) swapInPlace(bytes, width);
  const count = bytes.length / width;
  const view = [bytes.buffer as ArrayBuffer, bytes.byteOffset, count] as const;
  if (type === 'float') return new Float32Array(new (width === 4 ? Float32Array : Float64Array)(...view));

  if (width > 1)
    return scaled(
      width === 2 ? new Uint16Array(...view) : width === 4 ? new Int32Array(...view) : widened(bytes),
      coding,
    );
  const [values, samples] = [scaled(EVERY_BYTE, coding), new Float32Array(count)];
  for (let i = 0; i < count; i++) samples[i] = values[bytes[i]];
  return samples;
}

function widened(bytes: Uint8Array): Int32Array {
  const words = new Int32Array(bytes.length / 3);
  for (let i = 0, at = 0; i < words.length; i++, at += 3)
    words[i] = bytes[at] | (bytes[at + 1] << 8) | (bytes[at + 2] << 16);
  return words;
}

function scaled(words: Uint16Array | Int32Array, coding: SampleCoding): Float32Array {
  const { fullScale, zero } = rangeOf(coding);
  // Shifting up and down again spreads the sign, and drops the bits that mean nothing.
  const spare = 32 - bitsOf(coding);
  const samples = new Float32Array(words.length);
  const scale = 1 / fullScale;
  if (coding.type === 'signed')
    for (let i = 0; i < words.length; i++) samples[i] = (((words[i] << spare) >> spare) - zero) * scale;
  else for (let i = 0; i < words.length; i++) samples[i] = (((words[i] << spare) >>> spare) - zero) * scale;
  return samples;
}

/** Rounds to the nearest code in range. */
function quantise(samples: Float32Array, coding: SampleCoding, codes: Uint8Array | Int16Array | Int32Array): void {
  const { fullScale, zero } = rangeOf(coding);
  const lowest = coding.type === 'signed' ? -fullScale : 0;
  const highest = lowest + 2 ** bitsOf(coding) - 1;
  const shift = zero + 0.5;
  for (let i = 0; i < samples.length; i++) {
    const code = Math.floor(samples[i] * fullScale + shift);
    codes[i] = code >= lowest && code <= highest ? code : code < lowest ? lowest : code > highest ? highest : shift;
  }
}

/** The inverse of `decodeSamples`. Integers are rounded, and clip at full scale; NaN becomes silence. */
export function encodeSamples(samples: Float32Array, coding: SampleCoding): Uint8Array {
  const { type, bytes: width } = coding;
  const bytes = new Uint8Array(samples.length * width);
  if (type === 'float') {
    new (width === 4 ? Float32Array : Float64Array)(bytes.buffer).set(samples);
  } else if (width === 3) {
    const codes = new Int32Array(samples.length);
    quantise(samples, coding, codes);
    for (let i = 0, at = 0; i < codes.length; i++) for (let bit = 0; bit < 24; bit += 8) bytes[at++] = codes[i] >> bit;
  } else {
    quantise(samples, coding, width === 1 ? bytes : new (width === 2 ? Int16Array : Int32Array)(bytes.buffer));
  }
  if (coding.bigEndian) swapInPlace(bytes, width);
  return bytes;
}

/** The magnitude from which a number counts as clipped. A radio's floats have no full scale. */
export function clipLevelOf(coding: SampleCoding, complex: boolean, validBits = bitsOf(coding)): number | undefined {
  if (complex && coding.type === 'float') return undefined;
  // Wide and float files often hold 16-bit audio, which clips one 16-bit step below full scale.
  return coding.midRise ? 1 : 1 - 2 ** (1 - Math.max(8, Math.min(validBits, 16)));
}
