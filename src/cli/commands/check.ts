import type { Command } from 'commander';
import { assessArray } from '../../config/assess.js';
import type { Assessment } from '../../config/assessment.js';
import { loadConfig, USUAL_SAMPLE_RATE } from '../../config/load.js';
import type { ArrayConfig } from '../../config/types.js';
import { problemsIn } from '../../config/validate.js';
import { InputError } from '../../errors.js';
import { checkNetwork } from '../../mqtt/credentials.js';
import { BY_DEFAULT, requireConfig } from '../default-config.js';
import { reportSizes } from '../size-report.js';

function report(
  array: ArrayConfig,
  { summary, determined, hidden, warnings }: Assessment,
  sizes: readonly string[],
): string {
  const section = (title: string, items: readonly string[]): string[] =>
    items.length > 0 ? [`  ${title}:`, ...items.map((item) => `    - ${item}.`)] : [];
  const assumed = `  These bands suit a WAV file at ${USUAL_SAMPLE_RATE} Hz. The daemon needs model.frequencies or model.sampleRate.`;
  return [
    `${array.id}: ${summary}`,
    ...(array.bandsChosen && !array.sampleRate ? [assumed] : []),
    ...section('Can determine', determined),
    ...section('Cannot determine', hidden),
    ...section('Retained messages', sizes),
    ...warnings.map((warning) => `  Warning: ${warning}`),
  ].join('\n');
}

async function check(flags: { config?: string }): Promise<void> {
  const path = requireConfig(flags.config);
  const config = await loadConfig(path, { sampleRate: USUAL_SAMPLE_RATE });
  const problems: string[] = [];
  let warnings = config.warnings.length;
  for (const array of config.arrays) {
    const [assessment, messages] = [assessArray(array), reportSizes(array, config)];
    const all = [...assessment.warnings, ...messages.warnings];
    process.stdout.write(`${report(array, { ...assessment, warnings: all }, messages.sizes)}\n\n`);
    warnings += all.length;
    problems.push(...assessment.problems.map((problem) => `array "${array.id}": ${problem}`));
  }
  for (const warning of config.warnings) process.stdout.write(`Warning: ${warning}\n`);
  try {
    checkNetwork(config);
  } catch (error) {
    if (!(error instanceof InputError)) throw error;
    problems.push(error.message);
  }
  if (problems.length > 0) throw problemsIn(path, problems);
  process.stdout.write(
    `${path} is valid${warnings > 0 ? `, with ${warnings} ${warnings > 1 ? 'warnings' : 'warning'}` : ''}.\n`,
  );
}

export function register(program: Command): void {
  program
    .command('check')
    .summary('validate a config, and say what its arrays can determine')
    .description(
      'Validates a config and its files, and says what each array can and cannot determine. Warnings alone exit with 0.',
    )
    .option('--config <file>', `the config ${BY_DEFAULT}`)
    .addHelpText('after', '\nExample:\n  gainlock check --config gainlock.yaml')
    .action(check);
}
