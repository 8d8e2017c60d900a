import { existsSync } from 'node:fs';
import { fileURLToPath } from 'node:url';

// This file runs from dist/src when built and from src under the test runner.
const root = new URL(existsSync(new URL('../package.json', import.meta.url)) ? '../' : '../../', import.meta.url);

/** The path of a file that ships with the package, such as `config/demo.yaml`. */
export function packagePath(relative: string): string {
  return fileURLToPath(new URL(relative, root));
}
