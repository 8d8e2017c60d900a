// Installs and builds whatever is missing or stale, so that `npm start` and `npm test` work in a fresh clone.
import { execSync } from 'node:child_process';
import { readdirSync, statSync } from 'node:fs';
import { join } from 'node:path';

const modified = (path) => statSync(path, { throwIfNoEntry: false })?.mtimeMs ?? 0;
const filesUnder = (folder) => readdirSync(folder, { recursive: true }).map((name) => join(folder, name));
const npm = (command) => execSync(`npm ${command}`, { stdio: ['ignore', 2, 2] });

const sources = ['src', 'simulators', 'proto', 'scripts'].flatMap(filesUnder);
if (modified('node_modules/.package-lock.json') < modified('package-lock.json')) npm('ci --include=dev');
else if (sources.some((path) => modified(path) > modified('dist/.built'))) npm('run build');
