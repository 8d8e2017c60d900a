import { messageOf } from '../errors.js';
import type { ArrayContext } from './context.js';
import { HistoryRecorder } from './history/recorder.js';
import { historyDirectory } from './history/segments.js';
import { type ArrayState, encodeState } from './state/format.js';
import { chooseState, isWorthKeeping } from './state/resume.js';
import { arrayDirectory, StateFile } from './state/state-file.js';
import { StateKeeper } from './state/state-keeper.js';

/** The daemon saves each array's state every second, or about this many a second in all. */
const SAVES_PER_SECOND = 50;

export interface Storage {
  readonly resumed: ArrayState;
  readonly keeper: StateKeeper;
  readonly history: HistoryRecorder;
}

/** Finds the state that an array resumes from. A disk that fails later is a problem to report, and stops nothing. */
export async function openStorage(
  context: ArrayContext,
  fingerprint: string,
  elsewhere: readonly ArrayState[],
): Promise<Storage> {
  const { array, config, logger, problems, send } = context;
  const { directory } = config.state;
  const file = new StateFile(arrayDirectory(directory, array.id));
  const stored = await file.read(fingerprint, (problem) => logger.warn(problem));
  const resumed = chooseState(fingerprint, [...stored, ...elsewhere], Date.now());
  if (resumed.memories.some(Boolean)) {
    const isFromDisk = stored.some(({ memories }) => memories === resumed.memories);
    logger.info(`resuming from the state ${isFromDisk ? 'on disk' : 'that was last published'}`);
  }

  const reporter = (what: string) => (error?: unknown) => {
    const text = `The ${what} cannot be saved (${messageOf(error)}). Calibration goes on; free some space, or set state.directory to a folder that can be written.`;
    if (error) problems.raise(what, text);
    else problems.clear(what, `the ${what} is being saved again`);
  };
  const onStateWritten = reporter('state');
  const keeper = new StateKeeper(resumed, {
    intervalMs: 1000 * Math.max(1, config.arrays.length / SAVES_PER_SECOND),
    write(state): Promise<void> {
      const text = encodeState(state);
      if (config.publish.state && isWorthKeeping(state)) send('state', text);
      return file.write(text).then(onStateWritten, onStateWritten);
    },
  });
  const history = new HistoryRecorder(historyDirectory(directory, array.id), {
    ...config.state.history,
    onWritten: reporter('history'),
  });
  // The new revision is on disk before any update uses it.
  await keeper.flush();
  return { resumed, keeper, history };
}
