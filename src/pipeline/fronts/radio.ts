import type { RadioSetup } from './types.js';

/** Makes snapshots of windows of complex samples. */
export class RadioFront {
  constructor(private readonly setup: RadioSetup) {}

  /** Samples from all over the window, the same for every band. A clipped one is infinite. */
  snapshotsOf(window: Float32Array): Float32Array[] {
    const { sensors, size, frequencies, clipLevel = Infinity } = this.setup;
    const rows = window.length / (2 * sensors);
    const count = Math.min(size, rows);
    const snapshots = new Float32Array(2 * sensors * count);
    for (let k = 0; k < count; k++) {
      const from = 2 * sensors * Math.floor((k * rows) / count);
      snapshots.set(window.subarray(from, from + 2 * sensors), 2 * sensors * k);
    }
    for (let at = 0; at < snapshots.length; at += 2) {
      if (Math.max(Math.abs(snapshots[at]), Math.abs(snapshots[at + 1])) >= clipLevel)
        snapshots.fill(Infinity, at, at + 2);
    }
    return frequencies.map(() => snapshots);
  }
}
