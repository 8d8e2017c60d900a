// Builds dist/: the protobuf codec, the SIMD kernels, the TypeScript, then the dashboard's bundle.
import { execFileSync } from 'node:child_process';
import { chmodSync, cpSync, mkdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { fileURLToPath } from 'node:url';

process.chdir(fileURLToPath(new URL('..', import.meta.url)));

function run(script, ...args) {
  execFileSync(process.execPath, [script, ...args], { stdio: ['ignore', 2, 2] });
}

function buildCodec() {
  mkdirSync('src/wire/generated', { recursive: true });
  const options = ['-t', 'static-module', '-w', 'esm', '--dts', '-o', 'src/wire/generated/gainlock.js'];
  run('node_modules/protobufjs-cli/bin/pbjs', ...options, 'proto/gainlock.proto');
  cpSync('src/wire/generated', 'dist/src/wire/generated', { recursive: true });
}

// The binary becomes a module, so that the numerics need no file access.
function buildKernels() {
  const binary = 'src/kernels/generated/kernels.wasm';
  // Warning 112 is about vectors crossing to JavaScript, which none do.
  const options = [
    '-O3',
    '--noAssert',
    '--runtime',
    'stub',
    '--enable',
    'simd',
    '--disableWarning',
    '112',
    '-o',
    binary,
  ];
  run('node_modules/assemblyscript/bin/asc.js', 'src/kernels/wasm/index.ts', ...options);
  const source = `export const KERNELS_BASE64: string = '${readFileSync(binary).toString('base64')}';\n`;
  writeFileSync('src/kernels/generated/kernels.ts', source);
}

rmSync('dist', { recursive: true, force: true });
buildCodec();
buildKernels();
run('node_modules/typescript/bin/tsc');
chmodSync('dist/src/cli/main.js', 0o755);
run('scripts/build-dashboard.mjs');
writeFileSync('dist/.built', '');
