import { mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { Header, Pax } from 'tar';
import { onTestFinished, vi } from 'vitest';
import { simulateArray } from '../../simulators/index.js';
import { openRecordingFiles } from '../../src/files/recordings/open.js';
import { layoutOf, snapshotsOf } from '../../src/files/recordings/recording.js';
import { scratchFolder } from './cli.js';

/** Writes files into a scratch folder, and returns a function from a name to its path there. */
export function folderWith(files = {}) {
  const folder = scratchFolder();
  const pathOf = (name = '') => join(folder, name);
  for (const [name, content] of Object.entries(files)) {
    mkdirSync(dirname(pathOf(name)), { recursive: true });
    writeFileSync(pathOf(name), content);
  }
  return pathOf;
}

export function fileWith(content, name = 'file.csv') {
  return folderWith({ [name]: content })(name);
}

const SETTERS = {
  c8: ['setFloat32', 4],
  c16: ['setFloat64', 8],
  f4: ['setFloat32', 4],
  f8: ['setFloat64', 8],
  i2: ['setInt16', 2],
  i4: ['setInt32', 4],
  u1: ['setUint8', 1],
};

/** A .npy file, made without the product's writer. `numbers` are in the order that they are stored. */
export function npyBytes(shape, numbers, { dtype = '<c8', fortran = false } = {}) {
  const header = `{'descr': '${dtype}', 'fortran_order': ${fortran ? 'True' : 'False'}, 'shape': (${shape.join(', ')},), }\n`;
  const [setter, width] = SETTERS[dtype.slice(1)] ?? SETTERS.u1;
  const data = new DataView(new ArrayBuffer(width * numbers.length));
  for (let i = 0; i < numbers.length; i++) data[setter](width * i, numbers[i], dtype[0] !== '>');
  const start = Buffer.from(`\x93NUMPY\x01\x00${String.fromCharCode(header.length)}\x00${header}`, 'latin1');
  return Buffer.concat([start, Buffer.from(data.buffer)]);
}

export function geometryCsv(positions) {
  return `sensor,x,y,z\n${positions.map((position, sensor) => `${sensor},${position}\n`).join('')}`;
}

/** A simulated recording as a .npy file of snapshots x bands x sensors, and each band's true gains. */
export function simulatedNpy(options, snapshots) {
  const blocks = simulateArray(options).next(snapshots);
  const stride = 2 * options.scene.sensors;
  const rows = Array.from({ length: snapshots }, (_, t) =>
    blocks.flatMap(({ samples }) => [...samples.subarray(t * stride, (t + 1) * stride)]),
  );
  const numbers = rows.flat();
  const shape = [snapshots, blocks.length, options.scene.sensors];
  return { bytes: npyBytes(shape, numbers), shape, numbers, truths: blocks.map(({ truth }) => truth) };
}

export async function gather(blocks) {
  const all = [];
  for await (const block of blocks) all.push(block);
  return all;
}

/** Every number of every block. */
export async function numbersOf(blocks) {
  return (await gather(blocks)).flatMap((block) => [...block]);
}

/** The samples or snapshots in one file or several. */
export async function openReadings(paths, layout, options = {}, warn = undefined) {
  return (await openRecordingFiles([paths].flat(), options, warn)).read({ bands: 1, ...layout });
}

/** A file's snapshots, as the calibrator of this array is given them. */
export async function openRecording(path, array, warn = undefined, options = {}) {
  return snapshotsOf(await openReadings(path, layoutOf(array), options, warn), array, warn);
}

/** A function to pass as `warn`, which keeps what it is told. */
export function warnings() {
  const all = [];
  return Object.assign((message) => void all.push(message), { all });
}

export const fixtureBytes = (name) => readFileSync(new URL(`../files/fixtures/${name}`, import.meta.url));

/** A test's worker is killed before it can remove the temporary files that reading makes. */
export function keepTemporariesInScratch() {
  const folder = scratchFolder();
  vi.stubEnv('TMPDIR', folder);
  onTestFinished(() => void vi.unstubAllEnvs());
  return folder;
}

/** What the audio fixtures hold: 200 samples of 3 channels at 8 kHz, as 16-bit codes. */
export const SAW = Int16Array.from(
  { length: 600 },
  (_, at) => ((Math.floor(at / 3) * 997 + (at % 3) * 4999) % 65536) - 32768,
);

/** A tar archive of these files. */
export function tarBytes(files) {
  const blocks = Object.entries(files).flatMap(([path, content]) => {
    const body = Buffer.from(content);
    const header = new Header({ path, size: body.length, type: 'File', mode: 0o644, mtime: new Date(0) });
    const extension = header.encode() ? [new Pax({ path }).encode()] : [];
    return [...extension, header.block, body, Buffer.alloc(-body.length & 511)];
  });
  return Buffer.concat([...blocks, Buffer.alloc(1024)]);
}
