#!/usr/bin/env node
import { readdirSync, readFileSync } from 'node:fs';
import { Command, CommanderError } from 'commander';
import { InputError, messageOf } from '../errors.js';
import { packagePath } from '../package-root.js';

const EXIT_FAILED = 1;
const EXIT_BAD_INPUT = 2;

interface CommandModule {
  register(program: Command): void;
}

/** Loads only the command that was asked for, so that `calibrate` does not wait for a broker's imports. */
async function registerCommands(program: Command, requested: string): Promise<void> {
  const files = readdirSync(new URL('commands', import.meta.url)).filter((file) => file.endsWith('.js'));
  for (const file of files.includes(`${requested}.js`) ? [`${requested}.js`] : files) {
    const module: CommandModule = await import(`./commands/${file}`);
    module.register(program);
  }
}

const manifest: { version: string; description: string } = JSON.parse(
  readFileSync(packagePath('package.json'), 'utf8'),
);
const program = new Command('gainlock')
  .description(manifest.description)
  .version(manifest.version)
  .showHelpAfterError('Add --help for usage.')
  .exitOverride();

// A reader such as `head` may close the pipe early.
process.stdout.on('error', (error: NodeJS.ErrnoException) => process.exit(error.code === 'EPIPE' ? 0 : EXIT_FAILED));

try {
  await registerCommands(program, process.argv[2]);
  await program.parseAsync();
} catch (error) {
  if (error instanceof CommanderError) process.exit(error.exitCode === 0 ? 0 : EXIT_BAD_INPUT);
  const status = error instanceof InputError ? EXIT_BAD_INPUT : EXIT_FAILED;
  process.stderr.write(`gainlock: ${messageOf(error)}\n`, () => process.exit(status));
}
