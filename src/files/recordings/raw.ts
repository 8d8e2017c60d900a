import { InputError } from '../../errors.js';
import type { ByteSource } from '../bytes/source.js';
import { clipLevelOf } from '../samples/codec.js';
import { decodeStream, type SampleFormat, type SampleSource, strideOf } from '../samples/source.js';
import type { Warn } from '../text.js';

/** The bytes from `start` up to `end`. */
export type Span = readonly [start: number, end: number | undefined];

/** Bare samples: all of `source`, or these spans of it. */
export function rawSamples(
  source: ByteSource,
  format: SampleFormat & { readonly centreHz?: number },
  warn?: Warn,
  spans: readonly Span[] = [[0, source.size]],
): SampleSource {
  const { name, size } = source;
  const bytes = spans.reduce((total, [start, end = start]) => total + end - start, 0);
  const length = size === undefined ? undefined : Math.floor(bytes / strideOf(format));
  if (length === 0) throw new InputError(`${name} holds no samples of ${format.channels} channels. Record it again.`);
  async function* chunks(): AsyncGenerator<Buffer> {
    for (const span of spans) yield* source.stream(...span);
  }
  return {
    ...{ ...format, holds: 'samples', wrapping: 'raw', name, length },
    clipLevel: clipLevelOf(format.coding, format.complex),
    repeatable: size !== undefined,
    blocks: () => decodeStream(name, chunks(), format, warn),
  };
}
