import { deviation, range } from '../../../linalg/statistics.js';

/** Two channels whose powers keep one ratio to within this, from frame to frame, hold the same samples. */
const SAME_RATIO = 2e-4;
/** Their powers must themselves vary by this, as a steady tone's would not. */
const VARIED = 0.05;

/** Two channels that are one but for a factor, if there are any. `powers` are each frame's, for each channel. */
export function findCopies(powers: readonly Float64Array[], heard: readonly number[]): [number, number] | undefined {
  const frames = powers.filter((frame) => heard.every((i) => frame[i] > 0));
  if (frames.length < 8) return undefined;
  const logs = heard.map((i) => frames.map((frame) => Math.log(frame[i])));
  const spreads = logs.map((values) => deviation(values));
  // Copies have the same spread, so only neighbours in that order need comparing.
  const order = range(heard.length).sort((a, b) => spreads[a] - spreads[b]);
  for (const [rank, a] of order.entries()) {
    for (const b of order.slice(rank + 1)) {
      if (spreads[b] - spreads[a] > SAME_RATIO || spreads[a] < VARIED) break;
      if (deviation(logs[a].map((value, t) => value - logs[b][t])) < SAME_RATIO)
        return [heard[Math.min(a, b)], heard[Math.max(a, b)]];
    }
  }
  return undefined;
}
