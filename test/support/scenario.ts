import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { stringify } from 'yaml';
import { loadScenario } from '../../simulators/scenario.js';
import { writeSite } from '../../simulators/site.js';
import { loadConfig } from '../../src/config/load.js';
import { scratchFolder } from './cli.js';

export function scenarioFile(settings: object) {
  const path = join(scratchFolder(), 'scenario.yaml');
  writeFileSync(path, stringify(settings));
  return path;
}

/** A scenario, by its name or its settings, and the config that a daemon would get for it, on free ports. */
export async function scenarioWithConfig(given: string | object, env = {}) {
  const scenario = await loadScenario(typeof given === 'string' ? given : scenarioFile(given));
  const path = await writeSite(scenario, scratchFolder());
  const ports = {
    GAINLOCK_HTTP__PORT: '0',
    ...('GAINLOCK_BROKER__URL' in env ? {} : { GAINLOCK_BROKER__EMBEDDED__PORT: '0' }),
  };
  return { scenario, path, config: await loadConfig(path, { env: { ...ports, ...env } }) };
}
