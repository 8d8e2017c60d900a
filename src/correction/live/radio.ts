import { LIMITS } from '../../limits.js';
import type { LiveCorrector, RadioCorrection } from './types.js';

/** Samples over which one set of gains fades into the next. */
const FADE_SAMPLES = 1024;
/** More than the lags that can be found need, for any number of channels. */
const KEPT_READINGS = 2 ** 20;

/** Divides complex samples by one gain a channel, and moves each by whole samples. Output waits for the latest channel. */
export class LiveRadioCorrector implements LiveCorrector<RadioCorrection> {
  private readonly width: number;
  /** Numbers kept from before the next output, for channels that are early. */
  private readonly history: number;
  private buffer: Float32Array;
  /** Where the next output and the next input lie in the buffer. */
  private head: number;
  private tail: number;
  /** Reused, since at a tuner's rate new arrays keep the garbage collector busy. */
  private output = new Float32Array(0);
  private wanted: RadioCorrection | undefined;
  private fading: { readonly from: RadioCorrection | undefined; done: number } | undefined;

  constructor(
    channels: number,
    private current?: RadioCorrection,
  ) {
    this.width = 2 * channels;
    const reach = Math.min(LIMITS.receiverLag, Math.ceil(KEPT_READINGS / channels));
    this.history = this.width * Math.max(reach, ...(current?.lags.map(Math.abs) ?? []));
    this.buffer = new Float32Array(this.history);
    this.head = this.tail = this.history;
    this.wanted = current;
  }

  use(correction: RadioCorrection | undefined): void {
    this.wanted = correction;
  }

  push(samples: Float32Array): Float32Array[] {
    this.makeRoom(samples.length);
    this.buffer.set(samples, this.tail);
    this.tail += samples.length;
    if (!this.fading && this.wanted !== this.current) {
      this.fading = { from: this.current, done: 0 };
      this.current = this.wanted;
    }
    return this.take(this.tail - this.lookAhead());
  }

  flush(): Float32Array[] {
    const ahead = this.lookAhead();
    this.makeRoom(ahead);
    this.buffer.fill(0, this.tail, this.tail + ahead);
    return this.take(this.tail);
  }

  private lookAhead(): number {
    return this.width * Math.max(0, ...(this.current?.lags ?? []), ...(this.fading?.from?.lags ?? []));
  }

  private makeRoom(numbers: number): void {
    if (this.tail + numbers <= this.buffer.length) return;
    const kept = this.buffer.subarray(this.head - this.history, this.tail);
    if (2 * (kept.length + numbers) > this.buffer.length) this.buffer = new Float32Array(2 * (kept.length + numbers));
    this.buffer.set(kept);
    [this.head, this.tail] = [this.history, kept.length];
  }

  private take(end: number): Float32Array[] {
    const { fading, width } = this;
    if (end <= this.head) return [];
    if (this.output.length < end - this.head) this.output = new Float32Array(end - this.head);
    const output = this.divided(this.current, this.output.subarray(0, end - this.head));
    if (fading) {
      const before = this.divided(fading.from, output.slice(0, width * (FADE_SAMPLES - fading.done)));
      for (let at = 0; at < before.length; at++) {
        const share = Math.cos((Math.PI * (fading.done + Math.floor(at / width) + 0.5)) / (2 * FADE_SAMPLES)) ** 2;
        if (Number.isFinite(before[at])) output[at] += share * (before[at] - output[at]);
      }
      fading.done += before.length / width;
      if (fading.done === FADE_SAMPLES) this.fading = undefined;
    }
    this.head = end;
    return [output];
  }

  private divided(correction: RadioCorrection | undefined, output: Float32Array): Float32Array {
    const { buffer, head, width } = this;
    const numbers = output.length;
    if (!correction) {
      output.set(buffer.subarray(head, head + numbers));
      return output;
    }
    for (const [channel, lag] of correction.lags.entries()) {
      const [gainRe, gainIm] = [correction.gains.re[channel], correction.gains.im[channel]];
      const power = gainRe ** 2 + gainIm ** 2;
      const [inverseRe, inverseIm, shift] = [gainRe / power, -gainIm / power, head + lag * width];
      for (let at = 2 * channel; at < numbers; at += width) {
        const re = buffer[shift + at];
        const im = buffer[shift + at + 1];
        output[at] = re * inverseRe - im * inverseIm;
        output[at + 1] = re * inverseIm + im * inverseRe;
      }
    }
    return output;
  }
}
