import { createLiveCorrector } from '../../correction/live/corrector.js';
import { createDesigner } from '../../correction/live/design.js';
import type { Correction, LiveCorrector } from '../../correction/live/types.js';
import { widthOf } from '../../pipeline/fronts/setup.js';
import type { FrontSetup } from '../../pipeline/fronts/types.js';
import type { GainUpdate } from '../../wire/gain-update.js';
import { encodeSampleBlock } from '../../wire/sample-block.js';
import type { ArrayContext } from '../context.js';
import type { WholeSamples } from './ingest.js';

/** A megabyte, which brokers take by default. */
const MOST_VALUES = 2 ** 18;

/** An unbroken stretch of the stream, and its corrector. */
interface Stretch {
  readonly corrector: LiveCorrector;
  readonly run: number;
  /** The numbers of the next sample to come in, and of the next to go out. */
  due: bigint;
  sent: bigint;
}

/** Publishes samples with the gains divided out, under their own numbers. While there are no gains, it publishes none. */
export class CorrectedSamples {
  private design: ReturnType<typeof createDesigner> | undefined;
  private designedFor: GainUpdate | undefined;
  private correction: Correction | undefined;
  private stretch: Stretch | undefined;

  constructor(
    private readonly context: ArrayContext,
    private readonly latestUpdate: () => GainUpdate | undefined,
  ) {}

  publish({ firstSample, samples, run, setup }: WholeSamples): void {
    this.follow(setup);
    if (this.stretch && (!this.correction || this.stretch.run !== run || this.stretch.due !== firstSample)) {
      this.send(this.stretch, setup, this.stretch.corrector.flush());
      this.stretch = undefined;
    }
    if (!this.correction) return;
    const stream = { ...setup, channels: this.context.array.sensorIds.length };
    this.stretch ??= { corrector: createLiveCorrector(stream, this.correction), run, due: 0n, sent: firstSample };
    this.stretch.due = firstSample + BigInt(samples.length / widthOf(setup));
    this.send(this.stretch, setup, this.stretch.corrector.push(samples));
  }

  private follow(setup: FrontSetup): void {
    const update = this.latestUpdate();
    if (!update || update === this.designedFor) return;
    this.designedFor = update;
    this.design ??= createDesigner(setup, (text) => this.context.logger.warn(text));
    this.correction = this.design(update);
    if (this.correction) this.stretch?.corrector.use(this.correction);
  }

  private send(stretch: Stretch, setup: FrontSetup, blocks: Iterable<Float32Array>): void {
    const width = widthOf(setup);
    const step = width * Math.floor(MOST_VALUES / width);
    const format = setup.complex ? 'cf32le' : 'f32le';
    for (const block of blocks) {
      for (let at = 0; at < block.length; at += step) {
        const samples = block.subarray(at, at + step);
        const { sent: firstSample, run } = stretch;
        this.context.send('correctedSamples', encodeSampleBlock({ firstSample, samples, format, run }));
        stretch.sent += BigInt(samples.length / width);
      }
    }
  }
}
