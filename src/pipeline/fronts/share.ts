import type { SampleRun } from '../../wire/sample-block.js';
import type { FrontSetup } from './types.js';

/** The parts of a block that a live calibrator uses: all audio, and of complex samples at most a window a second. */
export function shareOf(setup: FrontSetup, block: SampleRun): SampleRun[] {
  if (!setup.complex) return [block];
  const { window, sampleRate, sensors } = setup;
  const period = window * Math.ceil(sampleRate / window);
  const count = block.samples.length / (2 * sensors);
  const parts: SampleRun[] = [];
  for (let start = -Number(block.firstSample % BigInt(period)); start < count; start += period) {
    const [from, to] = [Math.max(0, start), Math.min(count, start + window)];
    if (from >= to) continue;
    const samples = block.samples.slice(2 * sensors * from, 2 * sensors * to);
    parts.push({ firstSample: block.firstSample + BigInt(from), samples, run: block.run });
  }
  return parts;
}
