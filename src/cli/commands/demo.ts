import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import type { Command } from 'commander';
import { runLive } from '../../../simulators/live.js';
import { loadScenario } from '../../../simulators/scenario.js';
import { writeSite } from '../../../simulators/site.js';
import { loadConfig } from '../../config/load.js';
import { createLogger } from '../../logging.js';
import { type PortFlags, startOnFreePorts } from '../demo-daemon.js';
import { parsePort, parsePositive } from '../flag-values.js';
import { abortOnInterrupt } from '../interrupt.js';
import { createSimulationReport } from '../simulation-report.js';

interface Flags extends PortFlags {
  readonly seconds?: number;
}

/** These replace the user's own overrides, which could point the demo at a real broker or state directory. */
const OVERRIDES = { GAINLOCK_STATE__HISTORY__INTERVAL_MS: '500', GAINLOCK_STATE__HISTORY__MAX_MEGABYTES: '16' };
/** The daemon holds the first blocks for one wait, and nodes in its own process on a faultless network need no more. */
const SHORT_WAIT = { GAINLOCK_NODE_WAIT_MS: '60' };

async function demo(name: string, flags: Flags): Promise<void> {
  const interrupt = abortOnInterrupt();
  const logger = createLogger({ level: 'warn', readable: true });
  const planned = await loadScenario(name);
  const snapshots = flags.seconds === undefined ? undefined : Math.ceil(flags.seconds * planned.rate);
  const scenario = { ...planned, snapshots };
  const folder = mkdtempSync(join(tmpdir(), 'gainlock-demo-'));
  process.on('exit', () => rmSync(folder, { recursive: true, force: true, maxRetries: 3 }));

  const env = { ...OVERRIDES, ...(scenario.network.reordering === 0 && SHORT_WAIT) };
  const config = await loadConfig(await writeSite(scenario, folder), { env });
  const daemon = await startOnFreePorts(config, flags, { logger });
  daemon.stopped.catch(() => interrupt.abort());
  const { sensors, models } = scenario.array.scene;
  const bands = models.length > 1 ? ` in ${models.length} bands` : '';
  process.stdout.write(
    `Calibrating ${sensors} simulated sensors${bands}. Only the simulator knows their gains.\n\n` +
      `  Dashboard  ${daemon.httpUrl}\n  Broker     ${daemon.brokerUrl}\n\nCtrl-C stops it.\n\n`,
  );
  try {
    const [endpoint, onScore] = [{ url: daemon.brokerUrl }, createSimulationReport()];
    await runLive(scenario, {
      endpoint,
      prefix: config.prefix,
      logger,
      signal: interrupt.signal,
      headStart: scenario.batch,
      onScore,
    });
  } finally {
    await daemon.stop();
  }
  await daemon.stopped;
}

export function register(program: Command): void {
  program
    .command('demo')
    .summary('watch a simulated array being calibrated')
    .description(
      'Runs a broker, the daemon, a simulated array and the dashboard. It needs no config and leaves no files.',
    )
    .argument('[scenario]', 'a scenario file, or the name of a shipped one', 'demo')
    .option('--seconds <seconds>', 'end after this long (default: run until interrupted)', parsePositive)
    .option('--mqtt-port <port>', "the broker's port (default: 1883, or a free one if that is taken)", parsePort)
    .option('--http-port <port>', "the dashboard's port (default: 8080, or a free one if that is taken)", parsePort)
    .addHelpText('after', '\nExamples:\n  gainlock demo\n  gainlock demo faults --seconds 20')
    .action(demo);
}
