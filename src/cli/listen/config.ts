import { mkdtempSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import type { Config } from '../../config/types.js';
import { removeAtExit } from '../../files/bytes/leftovers.js';
import { liveSetupOf, type SampleFacts } from '../../pipeline/fronts/setup.js';
import { type DaemonFlags, withDaemonFlags } from '../daemon-flags.js';
import type { RecordingFlags, RecordingInput } from '../recording-input.js';

/** A batch of slow audio, such as infrasound, is given the time for so many snapshots. */
const LEAST_BATCH = 64;

/**
 * The daemon's config for a stream of the input's array. Where there is no config file, nothing says that the next
 * stream will be of the same hardware, so its gains are not kept unless a flag asks for that.
 */
export function listenConfig(input: RecordingInput, facts: SampleFacts, flags: RecordingFlags & DaemonFlags): Config {
  let { array } = input;
  let { stateDirectory } = flags;
  const setup = liveSetupOf(array, facts);
  if (!input.hasConfigFile) {
    const hopMs = setup.complex ? 0 : (500 * setup.frameLength) / facts.sampleRate;
    const maxWaitMs = Math.max(array.batch.maxWaitMs, Math.ceil(hopMs * (flags.batch ?? LEAST_BATCH)) + 1);
    array = { ...array, batch: { ...array.batch, maxWaitMs } };
    if (stateDirectory === undefined) {
      stateDirectory = mkdtempSync(join(tmpdir(), 'gainlock-listen-'));
      removeAtExit(stateDirectory);
    }
  }
  const arrays = [{ ...array, sampleRate: facts.sampleRate, centreHz: setup.complex ? setup.centreHz : undefined }];
  return withDaemonFlags({ ...input.config, arrays }, { ...flags, stateDirectory });
}
