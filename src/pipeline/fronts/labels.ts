import type { Labels } from '../../calibration/evidence/reference.js';

/** Those of a run of snapshots, for each band. */
interface LabelledRun {
  readonly firstSequence: bigint;
  readonly labels?: readonly Labels[];
}

/** The labels of some snapshots of a band, from the runs that they were in. Undefined if any has none. */
export function labelsIn(runs: readonly LabelledRun[], band: number, sequences: BigUint64Array): Labels | undefined {
  const seconds = new Float64Array(sequences.length);
  const hertz = runs[0]?.labels?.[band].hertz && new Float64Array(2 * sequences.length);
  for (const [t, sequence] of sequences.entries()) {
    const run = runs.findLast(({ firstSequence }) => firstSequence <= sequence);
    const [own, row] = [run?.labels?.[band], Number(sequence - (run?.firstSequence ?? 0n))];
    if (!own || row >= own.seconds.length) return undefined;
    seconds[t] = own.seconds[row];
    hertz?.set(own.hertz?.subarray(2 * row, 2 * row + 2) ?? [], 2 * t);
  }
  return { seconds, hertz };
}
