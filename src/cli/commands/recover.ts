import { setImmediate } from 'node:timers/promises';
import { type Command, Option } from 'commander';
import type { StopReason } from '../../linalg/solver.js';
import { DEFAULT_RECOVERY_METHOD, RECOVERY_METHODS, type RecoveryMethod } from '../../recovery/methods/names.js';
import { createSourceRecoverer } from '../../recovery/recoverer.js';
import type { Sources } from '../../recovery/sources.js';
import { BY_DEFAULT } from '../default-config.js';
import { anyCase, wholeNumberFrom } from '../flag-values.js';
import { createProgress } from '../progress.js';
import { addRecordingFlags } from '../recording-flags.js';
import { type InputFlags, openRecoveryInput } from '../recover/input.js';
import { writeRecovered } from '../recover/output.js';
import { createWarn } from '../warn.js';

interface Flags extends InputFlags {
  readonly method?: RecoveryMethod;
  readonly maxIterations?: number;
  readonly maxMs?: number;
  readonly out?: string;
}

const HELP = `
Methods:
  pursuit         greedy, then least squares; the quickest, and it copes with noise
  kalman          the least l1 norm that fits exactly, by a null-space Kalman filter
  primal-dual     the same, by Chambolle and Pock's algorithm
  l1              l1-penalised least squares
  hard-threshold  iterative hard thresholding from the l1 solution
  off-grid        forward-backward, with atoms that move off their grid points
  kalman-plain    the filter as first printed, for comparison; it stalls
  kalman-aitken   its Aitken-accelerated form, for comparison; it is slow to converge

A matrix model gives coefficients: snapshots x atoms in a .npy file, or a table of those that are not zero.
The other models give a table of directions or positions, with powers. Directions have bearings in degrees too, with
bars that hold the noise and the gains' own pointing error.

Examples:
  gainlock recover z.npy --matrix a.npy --method kalman --out y.npy
  gainlock recover take.wav --config array.yaml --gains gains.json --out sources.csv`;

const ENDINGS: Record<StopReason, string> = {
  converged: 'converged',
  stalled: 'stalled',
  'max-iterations': 'reached the limit on iterations',
  'max-time': 'ran out of time',
};

async function recover(paths: string[], flags: Flags): Promise<void> {
  const input = await openRecoveryInput(paths, flags, createWarn());
  const { method = input.method ?? DEFAULT_RECOVERY_METHOD, maxIterations, maxMs, out } = flags;
  const time = maxMs === undefined ? undefined : { maxMs, now: (): number => performance.now() };
  const recoverers = input.models.map((model) => createSourceRecoverer(model, method, { maxIterations, time }));

  const progress = createProgress('Recovering snapshots', input.count);
  const endings = new Map<string, number>();
  let done = 0;
  async function* recovered(): AsyncGenerator<Sources[]> {
    for await (const bands of input.snapshots()) {
      const results = bands.map((snapshot, band) => recoverers[band].recover(snapshot, input.gains[band]));
      for (const { stopReason } of results)
        endings.set(ENDINGS[stopReason], (endings.get(ENDINGS[stopReason]) ?? 0) + 1);
      yield results.map(({ estimate }) => estimate);
      progress.update(++done);
      // Lets an interrupt through.
      await setImmediate();
    }
  }
  await writeRecovered(out, input, recovered()).finally(() => progress.finish());

  const bands = recoverers.length > 1 ? ` in ${recoverers.length} bands` : '';
  const tally = [...endings].map(([ending, count]) => `${count} ${ending}`).join(', ');
  const summary = `${done} snapshot${done === 1 ? '' : 's'}${bands} by ${method}: ${tally}.\n`;
  if (out === undefined) process.stderr.write(`Recovered ${summary}`);
  else process.stdout.write(`Wrote ${out}: ${summary}`);
}

export function register(program: Command): void {
  const command = program
    .command('recover')
    .description('Find the sparse signal, or the sources, in each snapshot')
    .addOption(new Option('--matrix <file>', 'a .npy file of sensors x atoms').conflicts(['config', 'array']))
    .option('--config <file>', `use a configured array's model ${BY_DEFAULT}`)
    .option('--array <id>', 'which array, if the config has several')
    .option('--gains <file>', 'divide by these gains first, and leave out the sensors that they mark dead or missing')
    .option('--force', 'use gains that never locked')
    .option('--skip-missing', 'leave out readings that are NaN or infinite, rather than refuse them')
    .addOption(
      anyCase(
        new Option('--method <name>', `default: the array's sources.method, or ${DEFAULT_RECOVERY_METHOD}`),
        RECOVERY_METHODS,
      ),
    )
    .option('--max-iterations <n>', 'for each snapshot', wholeNumberFrom(1))
    .option('--max-ms <n>', 'milliseconds for each snapshot', wholeNumberFrom(1))
    .option('--out <file>', 'a .npy, .csv or .tsv file (default: CSV on standard output)');
  addRecordingFlags(command).addHelpText('after', HELP).action(recover);
}
