import { existsSync } from 'node:fs';
import { mkdir } from 'node:fs/promises';
import { join } from 'node:path';
import { type Command, Option } from 'commander';
import { runLive } from '../../../simulators/live.js';
import { RECORDING_FILES, recordingLength, recordingName, writeRecording } from '../../../simulators/recording.js';
import { loadScenario, type Scenario, scenarioPath, shippedScenarios } from '../../../simulators/scenario.js';
import { SITE_FILES, writeSite } from '../../../simulators/site.js';
import { TAKE_FILE, takeOf, writeTake } from '../../../simulators/sound/recording.js';
import { loadConfig, pickArray } from '../../config/load.js';
import type { Config } from '../../config/types.js';
import { InputError } from '../../errors.js';
import { fileError } from '../../files/bytes/source.js';
import { createLogger } from '../../logging.js';
import { addConnectionFlags, type ConnectionFlags, resolveConnection } from '../connection.js';
import { parsePositive, wholeNumberFrom } from '../flag-values.js';
import { abortOnInterrupt } from '../interrupt.js';
import { createProgress } from '../progress.js';
import { createSimulationReport } from '../simulation-report.js';
import { warnIfUnserved } from '../survey.js';
import { createWarn } from '../warn.js';

interface Flags extends ConnectionFlags {
  readonly out?: string;
  readonly array?: string;
  readonly seed?: number;
  readonly snapshots?: number;
  readonly rate?: number;
  readonly room?: number;
}

/** An earlier simulation, known by its truth, may be replaced. Anyone else's files may not. */
async function prepareFolder(folder: string, names: readonly string[]): Promise<void> {
  const taken = names.find((name) => existsSync(join(folder, name)));
  if (taken && !existsSync(join(folder, RECORDING_FILES.truth))) {
    throw new InputError(`${join(folder, taken)} is not from an earlier simulation. Give --out a folder of its own.`);
  }
  await mkdir(folder, { recursive: true }).catch((error) => {
    throw error.code === 'EEXIST'
      ? new InputError(`${folder} is a file. Give --out a folder.`)
      : fileError(folder, error);
  });
}

async function record(scenario: Scenario, folder: string, inputs: readonly string[], flags: Flags): Promise<void> {
  const ownConfig = flags.config;
  const take = flags.room === undefined ? undefined : takeOf(scenario, flags.room);
  const name = take ? TAKE_FILE : recordingName(scenario);
  await prepareFolder(folder, [name, RECORDING_FILES.truth, ...Object.values(ownConfig ? {} : SITE_FILES)]);
  const snapshots = recordingLength(scenario);
  if (take) await writeTake(take, folder, inputs);
  else {
    const progress = createProgress('Snapshots simulated', snapshots);
    await writeRecording(scenario, folder, inputs, progress.update).finally(progress.finish);
  }
  const config = ownConfig ?? (await writeSite(scenario, folder, inputs));
  const recording = join(folder, name);
  process.stdout.write(
    `Wrote ${take ? 'the samples' : `${scenario.correlator ? 'the covariances of ' : ''}${snapshots} snapshots`} to ${recording}, and their true gains to ${join(folder, RECORDING_FILES.truth)}.\n` +
      `Try: gainlock calibrate ${recording} --config ${config}\n`,
  );
}

async function publish(scenario: Scenario, flags: Flags, config?: Config): Promise<void> {
  const connection = resolveConnection(flags, config);
  const { id, network, rate } = scenario;
  const logger = createLogger();
  logger.info(
    `simulating array ${id}: ${network.sensors} sensors on ${network.nodes} nodes, ${rate} snapshots a second`,
  );
  const [{ signal }, onScore] = [abortOnInterrupt(), createSimulationReport()];
  await warnIfUnserved(connection, id);
  const { snapshots, unsent } = await runLive(scenario, { ...connection, logger, signal, onScore });
  if (unsent > 0)
    throw new Error(`The broker did not take ${unsent} messages. Is it up, and may this login play every node?`);
  process.stdout.write(`Published ${snapshots} snapshots.\n`);
}

async function simulate(name: string, flags: Flags): Promise<void> {
  if (flags.array && !flags.config) throw new InputError("--array picks one of a config's arrays. Give --config too.");
  if (flags.room && !flags.out) throw new InputError('--room writes a WAV file. Give --out a folder for it.');
  const config = flags.config === undefined ? undefined : await loadConfig(flags.config);
  config?.warnings.forEach(createWarn());
  const scenario = await loadScenario(name, { ...flags, array: config && pickArray(config, flags.array) });
  if (flags.out === undefined) await publish(scenario, flags, config);
  else await record(scenario, flags.out, [scenarioPath(name), ...(config?.inputs ?? [])], flags);
}

const EXAMPLES = `
Examples:
  gainlock simulate faults --out sim           write a recording, its truth and a config
  gainlock run --config sim/config.yaml        then start a daemon,
  gainlock simulate faults                     and play the same scenario to it
  gainlock simulate drift --config roof.yaml   simulate your own array`;

export function register(program: Command): void {
  const command = program
    .command('simulate')
    .summary('play a simulated array, or write a recording of it')
    .description('Publishes a scenario as its nodes would, and prints the true error of the gains that come back.')
    .argument('[scenario]', `a scenario file, or one of: ${shippedScenarios().join(', ')}`, 'plane-waves')
    .addOption(
      new Option('--out <folder>', 'write a recording, its truth and a config instead').conflicts(['url', 'rate']),
    )
    .addOption(
      new Option('--room <seconds>', 'with --out: a talker in a room of that reverberation time, as a WAV file')
        .argParser(parsePositive)
        .conflicts('snapshots'),
    )
    .option('--config <file>', "the daemon's config: its array takes the place of the scenario's model")
    .option('--array <id>', 'which array, if the config has several')
    .option('--seed <number>', "in place of the scenario's", wholeNumberFrom(0))
    .option('--snapshots <count>', "end after so many (default: the scenario's)", wholeNumberFrom(1))
    .option('--rate <snapshots>', "a second (default: the scenario's)", parsePositive);
  addConnectionFlags(command).addHelpText('after', EXAMPLES).action(simulate);
}
