// The daemon of `gainlock listen`, on a thread of its own, so that nothing it does holds up the stream.

import { type MessagePort, parentPort, workerData } from 'node:worker_threads';
import { Subject } from 'rxjs';
import { createDesigner } from '../../correction/live/design.js';
import { startDaemon } from '../../daemon/daemon.js';
import type { LocalFeed } from '../../daemon/samples/local-feed.js';
import { InputError, messageOf } from '../../errors.js';
import { createLogger } from '../../logging.js';
import type { SampleRun } from '../../wire/sample-block.js';
import { startOnFreePorts } from '../demo-daemon.js';
import type { FromDaemon, ListenSetting, ToDaemon } from './protocol.js';

const port = parentPort as MessagePort;
const send = (message: FromDaemon): void => port.postMessage(message);

async function serve({ config, facts, ports, corrects, backlog, isTerminal }: ListenSetting): Promise<void> {
  const logger = createLogger({ readable: isTerminal });
  const design = createDesigner(facts, (text) => logger.warn(text));
  const blocks = new Subject<SampleRun>();
  let isCorrecting = false;
  const feed: LocalFeed = {
    facts,
    blocks,
    onUpdate(update): void {
      if (!corrects) return;
      const correction = design(update);
      if (isCorrecting !== !!correction)
        logger.info(correction ? 'correcting the output' : 'the output is uncorrected');
      isCorrecting = !!correction;
      send({ kind: 'correction', correction });
    },
  };
  const daemon = await (ports
    ? startOnFreePorts(config, ports, { logger, feed })
    : startDaemon(config, { logger, feed }));
  // The samples that came meanwhile have waited in the port.
  port.on('message', (message: ToDaemon) => {
    if (message.kind === 'stop') return void daemon.stop();
    Atomics.sub(backlog, 0, message.samples.byteLength);
    blocks.next(message);
  });
  await daemon.stopped;
  logger.info('stopped');
}

try {
  await serve(workerData);
  send({ kind: 'ended' });
} catch (error) {
  send({ kind: 'ended', failure: { message: messageOf(error), isInput: error instanceof InputError } });
}
// Unlike an end from outside, this lets the log out first.
process.exit();
