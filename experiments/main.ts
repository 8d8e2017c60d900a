import { mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { Command, Option } from 'commander';
import { wholeNumberFrom } from '../src/cli/flag-values.js';
import { packagePath } from '../src/package-root.js';
import { calibrationTransition, psiBoxes } from './calibration.js';
import { kalmanComparison, kalmanConvergence } from './kalman.js';
import { spectrum } from './spectrum.js';

const EXPERIMENTS = {
  psi: psiBoxes,
  transition: calibrationTransition,
  convergence: kalmanConvergence,
  comparison: kalmanComparison,
  spectrum,
};

/** The page marks each table's place with a pair of comments. */
function withTable(page: string, name: string, table: string) {
  const [open, close] = [`<!-- table ${name} -->\n`, '<!-- end of table -->'];
  const start = page.indexOf(open);
  if (start < 0) throw new Error(`docs/papers.md has no place for the table ${name}`);
  return `${page.slice(0, start)}${open}${table}\n${page.slice(page.indexOf(close, start))}`;
}

const flags = new Command('npm run papers --')
  .description("Reproduces the three papers' experiments, and writes papers.md with its tables and plots")
  .option('--quick', 'a few trials of each, in seconds')
  .option('--seed <n>', 'of every random draw', wholeNumberFrom(0), 1)
  .addOption(new Option('--only <experiment...>', 'run just these').choices(Object.keys(EXPERIMENTS)))
  .option('--out <folder>', 'where to write (default: docs, or generated/papers with --quick)')
  .addHelpText('after', '\nExample:\n  npm run papers -- --quick --only spectrum')
  .parse()
  .opts<{ quick?: boolean; seed: number; only?: string[]; out?: string }>();

const { quick = false, seed, only, out = packagePath(quick ? 'generated/papers' : 'docs') } = flags;
mkdirSync(join(out, 'papers'), { recursive: true });
let page = readFileSync(packagePath('docs/papers.md'), 'utf8');
for (const [experiment, run] of Object.entries(EXPERIMENTS)) {
  if (only && !only.includes(experiment)) continue;
  const { plots = {}, tables = {}, claims = {} } = run({ seed, quick });
  for (const [name, svg] of Object.entries(plots)) writeFileSync(join(out, 'papers', `${name}.svg`), svg);
  for (const [name, table] of Object.entries(tables)) {
    page = withTable(page, name, table);
    console.log(`${table}\n`);
  }
  for (const [claim, holds] of Object.entries(claims)) {
    console.log(`${holds ? 'holds' : 'FAILS'}: ${claim}\n`);
    if (!holds) process.exitCode = 1;
  }
  writeFileSync(join(out, 'papers.md'), page);
}
console.log(`Wrote ${join(out, 'papers.md')} and its plots.`);
