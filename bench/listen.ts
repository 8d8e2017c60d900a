import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { existsSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout } from 'node:timers/promises';
import { spiralArray } from '../simulators/index.js';
import { connect } from '../src/mqtt/connection.js';
import { decodeGainUpdate } from '../src/wire/gain-update.js';
import {
  bandMiss,
  CENTRE,
  cu8Of,
  firstVersionFrame,
  mockKraken,
  radioScene,
  TUNER_RATE,
} from '../test/support/radio.js';
import { bursts } from './support/bursts.js';
import { figure, megabytes, quantile } from './support/figures.js';
import { BIN } from './support/processes.js';

const SEED = Number(process.env.SEED ?? 1);
/** Figures leave out the start, in which the program is loaded and the first gains are found. */
const SETTLING_SECONDS = 10;
const KRAKEN_FRAME = 2 ** 20;

/** `loop` is played round and round, in pieces of `piece` samples of `stride` bytes. */
function microphones() {
  const positions = spiralArray(16);
  const codes = [...bursts(positions, 120, 48_000, SEED)].map((audio) => Int16Array.from(audio, (x) => 32_767 * x));
  const loop = Buffer.concat(codes.map(({ buffer }) => Buffer.from(buffer)));
  const flags = ['--format', 's16le', '--sample-rate', '48k'];
  return { what: '16 microphones at 48 kHz, piped', positions, loop, flags, rate: 48_000, stride: 32, piece: 480 };
}

function tuners() {
  const scene = radioScene({ seed: SEED, length: KRAKEN_FRAME, delays: [0, 1200, -300, 7, 0] });
  const flags = ['--format', 'cu8', '--sample-rate', `${TUNER_RATE}`, '--centre', `${CENTRE}`];
  const what = '5 tuners at 2.4 MS/s, up to 1,500 samples apart, piped';
  return { what, scene, ...scene, loop: cu8Of(scene.samples), flags, rate: TUNER_RATE, stride: 10, piece: 2 ** 14 };
}

function kraken() {
  const scene = radioScene({ seed: SEED, length: KRAKEN_FRAME });
  const what = '5 tuners at 2.4 MS/s, as floats from a mock KrakenSDR';
  const frame = firstVersionFrame(scene.samples, 5);
  return { what, scene, ...scene, frame, flags: [], rate: TUNER_RATE, stride: 40, piece: KRAKEN_FRAME };
}

/** Yields each piece when a converter would have it, and notes that time. */
async function* inRealTime({ loop, frame, rate, stride, piece }, seconds, dueTimes) {
  const start = performance.now();
  for (let k = 0; k < (seconds * rate) / piece; k++) {
    dueTimes.push(start + (1000 * k * piece) / rate);
    const early = dueTimes[k] - performance.now();
    if (early > 0) await setTimeout(early);
    const at = loop && (k * piece * stride) % loop.length;
    yield frame ?? loop.subarray(at, at + piece * stride);
  }
}

/** CPU seconds of the thread that carries the stream, which no second core can share. Linux counts them in hundredths. */
function streamThreadSeconds(pid) {
  const path = `/proc/${pid}/task/${pid}/stat`;
  const [user, system] = existsSync(path) ? readFileSync(path, 'utf8').split(') ')[1].split(' ').slice(11) : [];
  return (Number(user) + Number(system)) / 100;
}

async function metricsOf({ dashboard, pid }, played) {
  const text = await (await fetch(`${dashboard}/metrics`)).text();
  const read = (name) => Number(new RegExp(`^${name}\\S* (.*)`, 'm').exec(text)[1]);
  return {
    played: played(),
    stream: streamThreadSeconds(pid),
    cpu: read('process_cpu_seconds_total'),
    memory: read('process_resident_memory_bytes'),
    skipped: read('gainlock_skipped_samples_total') + read('gainlock_skipped_batches_total'),
  };
}

/** Follows the daemon from its log's first line, and reads its metrics at the two times. */
async function watch(log, times, played, onEnd) {
  let text = '';
  while (!/"started".*\n/.test(text)) text += (await once(log, 'data'))[0];
  log.resume();
  const started = JSON.parse(/^.*"started".*/m.exec(text)[0]);
  const link = await connect({ url: started.broker });
  onEnd(() => link.close());
  let last: ReturnType<typeof decodeGainUpdate>;
  const updates = link.messages('gainlock/+/gains').subscribe(({ payload }) => {
    last = decodeGainUpdate(payload);
  });
  const readings = [];
  for (const time of times)
    readings.push(await setTimeout(time - performance.now()).then(() => metricsOf(started, played)));
  updates.unsubscribe();
  return { readings, last };
}

async function measure(stream, seconds, { folder, onEnd }) {
  const { what, positions, flags, frame, rate, stride, piece, scene } = stream;
  writeFileSync(join(folder, 'array.csv'), ['x,y,z', ...positions].join('\n'));
  const dueTimes = [];
  const pieces = inRealTime(stream, seconds, dueTimes);
  const server = frame && (await mockKraken(1, pieces));
  const args = [
    server?.address ?? '-',
    ...flags,
    '--geometry',
    'array.csv',
    '--out',
    '-',
    '--mqtt-port',
    '0',
    '--http-port',
    '0',
  ];
  const child = spawn(process.execPath, [BIN, 'listen', ...args], { cwd: folder });
  onEnd(() => [child.kill(), server?.close()]);
  const start = performance.now();
  const latencies = [];
  let bytes = 0;
  child.stdout.on('data', ({ length }) => {
    const due = dueTimes[Math.floor(bytes / stride / piece)];
    if (due > start + 1000 * SETTLING_SECONDS) latencies.push(performance.now() - due);
    bytes += length;
  });
  async function feed() {
    for await (const samples of server ? [] : pieces) if (!child.stdin.write(samples)) await once(child.stdin, 'drain');
    child.stdin.end();
  }
  const times = [SETTLING_SECONDS, seconds - 1].map((time) => start + 1000 * time);
  const [{ readings, last }, [status]] = await Promise.all([
    watch(child.stderr, times, () => bytes / stride / rate, onEnd),
    once(child, 'close'),
    feed(),
  ]);

  const [before, after] = readings;
  const perSecond = (key) => figure((after[key] - before[key]) / (after.played - before.played));
  const isWhole = status === 0 && bytes === dueTimes.length * piece * stride;
  const locked = last.bands.filter(({ state }) => state === 'locked');
  const miss = scene && locked.length > 0 ? bandMiss(scene, locked[0]) : undefined;
  const [usual, rare, worst] = [0.5, 0.99, 1].map((share) => quantile(latencies, share));
  // A frame's samples come all at once, and may take until the next frame to go out.
  const limit = frame ? (1000 * piece) / rate : 100;
  return {
    what: `\`listen\`, ${what}, ${seconds} s`,
    result: [
      `${perSecond('cpu')} s of CPU for each second, ${perSecond('stream')} on the stream's thread`,
      megabytes(after.memory),
      `latency ${figure(usual)} ms, 99% within ${figure(rare)}, at worst ${figure(worst)}`,
      isWhole ? 'every sample out' : 'SAMPLES LOST',
      `${locked.length} of ${last.bands.length} bands locked${miss ? `, ${miss.degrees.toFixed(1)} degrees out` : ''}`,
      after.skipped > before.skipped ? 'the calibrator skipped some of its share' : 'nothing skipped',
    ].join('; '),
    target: `Every sample, 99% within ${figure(limit)} ms, locked`,
    met: isWhole && rare < limit && locked.length === last.bands.length && !miss?.wrong,
  };
}

export default async function* (context) {
  for (const make of [microphones, tuners, kraken]) {
    context.progress(make.name);
    yield await measure(make(), context.quick ? 15 : 60, context);
  }
}
