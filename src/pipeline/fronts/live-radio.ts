import { Channeliser } from '../../radio/channeliser.js';
import type { RadioSetup } from '../../radio/types.js';
import type { SampleRun } from '../../wire/sample-block.js';
import type { FrontBatch, LiveFront } from './types.js';

/** The snapshots of each window of live complex samples. Windows lie at multiples of their length on the stream's count. */
export class LiveRadio implements LiveFront {
  private readonly channeliser: Channeliser;
  private readonly width: number;
  private readonly window: Float32Array;
  /** The window that is being filled, and the samples up to its latest. */
  private open: { readonly index: bigint; readonly run: number; length: number } | undefined;

  constructor(private readonly setup: RadioSetup) {
    this.channeliser = new Channeliser(setup);
    this.width = 2 * setup.sensors;
    this.window = new Float32Array(this.width * setup.window);
  }

  *push({ firstSample, samples, run }: SampleRun): Generator<FrontBatch> {
    const { width, window, setup } = this;
    for (let at = 0; at < samples.length; ) {
      const position = firstSample + BigInt(at / width);
      const [index, row] = [position / BigInt(setup.window), Number(position % BigInt(setup.window))];
      if (this.open && (this.open.index !== index || this.open.run !== run || this.open.length > row))
        yield* this.flush();
      this.open ??= { index, run, length: 0 };
      const piece = samples.subarray(at, at + window.length - row * width);
      window.fill(Number.NaN, this.open.length * width, row * width).set(piece, row * width);
      this.open.length = row + piece.length / width;
      at += piece.length;
      if (this.open.length === setup.window) yield* this.flush();
    }
  }

  *flush(): Generator<FrontBatch> {
    const { open, channeliser, setup } = this;
    this.open = undefined;
    if (!open) return;
    const found = channeliser.analyse(
      this.window.subarray(0, open.length * this.width),
      Number(open.index) * setup.window,
    );
    if (found.bands.every(({ length }) => length === 0)) return;
    yield { ...found, firstSequence: open.index * BigInt(setup.batches * setup.size), run: open.run };
  }
}
