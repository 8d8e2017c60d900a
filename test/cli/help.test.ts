import { readdirSync } from 'node:fs';
import { basename } from 'node:path';
import { expect, test } from 'vitest';
import { packagePath } from '../../src/package-root.js';
import { gainlock } from '../support/cli.js';

const commands = readdirSync(packagePath('src/cli/commands')).map((file) => basename(file, '.ts'));

test.concurrent.each(commands)('%s --help has an example, whose flags exist', async (command) => {
  const { status, stdout } = await gainlock([command, '--help']);
  const [usage, examples] = stdout.split(/^Examples?:/m);
  expect(status).toBe(0);
  const own = examples.match(new RegExp(`gainlock ${command}\\b.*`, 'g'));
  expect(own).not.toBeNull();
  for (const flag of own.join(' ').match(/--[\w-]+/g) ?? []) expect(usage).toContain(flag);
});
