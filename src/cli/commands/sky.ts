import type { Command } from 'commander';
import { rowsOfSky } from '../../config/sky-schema.js';
import { readSky } from '../../files/sky.js';
import { registerRequest } from '../request.js';
import { createWarn } from '../warn.js';

export function register(program: Command): void {
  registerRequest<{ readonly file: string }>(program, {
    name: 'sky',
    summary: "replace a live array's known sources",
    description: 'Sends the daemon a sky file, which stands until the array is restarted or reloaded.',
    outcome: 'the sky is accepted. gainlock status says "anchored" once its sources are recognised.',
    example: ' --file sky.csv',
    addFlags: (command) =>
      command.requiredOption('--file <csv>', 'the sources: name,ux,uy,uz or name,azimuth,elevation'),
    keysOf: async ({ file }) => ({ sources: rowsOfSky(await readSky(file, createWarn())) }),
  });
}
