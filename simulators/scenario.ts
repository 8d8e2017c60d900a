import { existsSync, readdirSync } from 'node:fs';
import { basename, join } from 'node:path';
import type { ArrayConfig } from '../src/config/types.js';
import { problemsIn, suggest, validate } from '../src/config/validate.js';
import { readYaml } from '../src/config/yaml.js';
import { InputError } from '../src/errors.js';
import { quote } from '../src/files/text.js';
import { LIMITS } from '../src/limits.js';
import { packagePath } from '../src/package-root.js';
import { type ArrayOptions, type SimulatedArray, simulateArray } from './array.js';
import type { Fault } from './faults.js';
import { createNetwork, type Network, type NetworkOptions } from './network.js';
import { createRandom } from './random.js';
import { locationOf, modelsOf, sceneOf } from './scenario-scene.js';
import { type FaultSettings, type ScenarioSettings, scenarioSchema } from './scenario-schema.js';

const SHIPPED = packagePath('config/scenarios');
const BYTES_PER_READING = 8;

/** Everything about a simulation, ready to start. */
export interface Scenario extends Pick<ScenarioSettings, 'snapshots' | 'batch' | 'rate'> {
  readonly id: string;
  /** One node sends a covariance for each batch, in place of the nodes' snapshots. */
  readonly correlator?: boolean;
  readonly array: ArrayOptions;
  readonly network: NetworkOptions & { readonly block: number };
}

export interface Overrides extends Partial<Pick<ScenarioSettings, 'seed' | 'snapshots' | 'rate'>> {
  /** A configured array, whose id, model and batch size replace the scenario's. */
  readonly array?: ArrayConfig;
}

export function shippedScenarios(): string[] {
  return readdirSync(SHIPPED).map((file) => basename(file, '.yaml'));
}

/** A bare name means a shipped scenario; anything else is a path. */
export function scenarioPath(name: string): string {
  if (shippedScenarios().includes(name)) return join(SHIPPED, `${name}.yaml`);
  if (existsSync(name) || /[./\\]/.test(name)) return name;
  throw new InputError(`There is no scenario ${quote(name)}. ${suggest(name, shippedScenarios())}`);
}

export async function loadScenario(name: string, overrides: Overrides = {}): Promise<Scenario> {
  const document = (await readYaml(scenarioPath(name))) ?? {};
  if (Object.hasOwn(document, 'arrays')) {
    throw new InputError(`${name} is a daemon's config, not a scenario. Use gainlock simulate --config ${name}.`);
  }
  const settings = validate(scenarioSchema, document, name);
  try {
    return resolveScenario(settings, overrides);
  } catch (error) {
    throw error instanceof InputError ? problemsIn(name, [error.message]) : error;
  }
}

/** The same scenario always gives the same snapshots and the same mishaps. */
export function startScenario(scenario: Scenario): { array: SimulatedArray; network: Network } {
  const random = createRandom(scenario.array.seed).fork('network');
  return { array: simulateArray(scenario.array), network: createNetwork(scenario.network, random) };
}

function checkFault(fault: FaultSettings, key: string, counts: { sensors: number; nodes: number }): void {
  if ('until' in fault && fault.until !== undefined && fault.until <= fault.from) {
    throw new InputError(`${key}.until must be above its from.`);
  }
  const part = 'nodes' in fault ? 'nodes' : 'sensors';
  const listed = ('nodes' in fault && fault.nodes) || ('sensors' in fault && fault.sensors) || [];
  if (listed.some((index) => index >= counts[part]) || new Set(listed).size < listed.length) {
    throw new InputError(`${key}.${part} must be distinct numbers from 0 to ${counts[part] - 1}.`);
  }
}

function resolveScenario(settings: ScenarioSettings, overrides: Overrides): Scenario {
  const seed = overrides.seed ?? settings.seed;
  const random = createRandom(seed);
  const models = overrides.array?.bands.map((band) => band.model) ?? modelsOf(settings.model, random.fork('model'));
  const scene = sceneOf(models, settings, random);
  const { sensors } = scene;
  const nodes = Math.min(settings.network.nodes, sensors);
  const batch = overrides.array?.batch.size ?? settings.batch;
  const longestBlock = Math.floor(LIMITS.packetBytes / (2 * BYTES_PER_READING * sensors * models.length));
  if (settings.network.block > longestBlock) {
    throw new InputError(`network.block must be at most ${longestBlock} for this many sensors and bands.`);
  }

  if (settings.correlator && (models[0].type === 'matrix' || sensors > LIMITS.covarianceSensors))
    throw new InputError(`correlator needs a model of waves, with up to ${LIMITS.covarianceSensors} sensors.`);

  const faults: Fault[] = [];
  const nodeFaults: NetworkOptions['faults'][number][] = [];
  for (const [k, fault] of settings.faults.entries()) {
    checkFault(fault, `faults[${k}]`, { sensors, nodes });
    if (fault.type === 'absent-node' || fault.type === 'clock-restart') nodeFaults.push(fault);
    else if (fault.type === 'reference')
      faults.push({ ...fault, location: locationOf(fault.location, models[0].type) });
    else if (fault.type !== 'fixed-source') faults.push(fault);
    else faults.push({ ...fault, location: fault.location && locationOf(fault.location, models[0].type) });
  }

  const { gains, snrDb, drift } = settings;
  const lateness = random.fork('delays');
  const delays = Array.from({ length: sensors }, () => 1e-6 * gains.delayMicroseconds * lateness.uniform(-1, 1));
  return {
    id: overrides.array?.id ?? settings.array,
    array: { scene, seed, snrDb, gains, delays, faults, drift: drift && { every: batch, ...drift } },
    network: { ...settings.network, sensors, nodes, faults: nodeFaults },
    snapshots: overrides.snapshots ?? settings.snapshots,
    rate: overrides.rate ?? settings.rate,
    batch,
    correlator: settings.correlator,
  };
}
