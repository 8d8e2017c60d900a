import { once } from 'node:events';
import { createServer } from 'node:net';
import FFT from 'fft.js';
import { createRandom, direction, missOf, ringArray } from '../../simulators/index.js';
import { fromPolar } from '../../src/linalg/complex.js';
import { gainsOf } from '../../src/wire/gain-update.js';

// Free of the test runner, so that the benchmark can use it too.

export const [CENTRE, TUNER_RATE] = [433_920_000, 2_400_000];
const LIGHT = 299_792_458;

/** Each transmitter's lower edge and width, as shares of the sample rate, and its azimuth. */
const NARROW = [
  { from: 0.076, width: 0.005, azimuth: 0.75 },
  { from: 0.267, width: 0.005, azimuth: 2.75 },
  { from: -0.237, width: 0.005, azimuth: 4.75 },
];

/**
 * A ring of tuners, each with noise of power 1, a constant offset and a delay in samples. The transmitters together
 * have `power`. They are periodic in `length`, so the samples can be played in a loop.
 */
export function radioScene({
  seed = 1,
  tuners = 5,
  length = 2 ** 16,
  power = 1,
  delays = [],
  transmitters = NARROW,
} = {}) {
  const random = createRandom(seed);
  const positions = ringArray(tuners, (0.45 * LIGHT) / CENTRE);
  const phases = Float64Array.from(positions, () => random.uniform(-Math.PI, Math.PI));
  const levels = phases.map(() => Math.exp(0.2 * random.gaussian()));
  const lines = transmitters.flatMap(({ from, width, azimuth }) => {
    const bins = Math.ceil(width * length);
    const size = length * Math.sqrt(power / transmitters.length / bins / 2);
    return Array.from({ length: bins }, (_, k) => ({
      bin: Math.round(from * length) + k,
      size: size * Math.hypot(random.gaussian(), random.gaussian()),
      phase: random.uniform(0, 2 * Math.PI),
      toward: direction(Math.cos(azimuth), Math.sin(azimuth)),
    }));
  });
  const [fft, samples] = [new FFT(length), new Float32Array(2 * tuners * length)];
  for (const [i, [x, y]] of positions.entries()) {
    const [spectrum, wave] = [new Float64Array(2 * length), new Float64Array(2 * length)];
    for (const { bin, size, phase, toward } of lines) {
      const cycles = ((x * toward[0] + y * toward[1]) * CENTRE) / LIGHT - (bin * (delays[i] ?? 0)) / length;
      const at = 2 * ((bin + length) % length);
      spectrum[at] += levels[i] * size * Math.cos(phase + phases[i] + 2 * Math.PI * cycles);
      spectrum[at + 1] += levels[i] * size * Math.sin(phase + phases[i] + 2 * Math.PI * cycles);
    }
    fft.inverseTransform(wave, spectrum);
    const offset = [0.35 * random.gaussian(), 0.35 * random.gaussian()];
    for (let at = 0; at < wave.length; at++)
      samples[2 * (tuners * (at >> 1) + i) + (at & 1)] = wave[at] + offset[at & 1] + Math.SQRT1_2 * random.gaussian();
  }
  const model = { type: 'far-field', positions, speed: LIGHT, frequencyHz: CENTRE };
  return { samples, positions, model, truth: fromPolar(phases, levels) };
}

/** How far a published band is from the scene's true gains. */
export function bandMiss({ model, truth }, band) {
  const [health, phaseSigmaDeg, amplitudeSigmaDb] = ['health', 'phaseSigmaDeg', 'amplitudeSigmaDb'].map((key) =>
    band.sensors.map((sensor) => sensor[key]),
  );
  return missOf(model, truth, { ...band, gains: gainsOf(band), health, phaseSigmaDeg, amplitudeSigmaDb });
}

export const cu8Of = (samples) => Buffer.from(Uint8ClampedArray.from(samples, (value) => 127.5 + 20 * value).buffer);

/** One whole channel after another. */
function planar(values, channels) {
  const length = values.length / (2 * channels);
  const planes = values.map(
    (_, at) => values[2 * (channels * ((at >> 1) % length) + Math.floor(at / 2 / length)) + (at & 1)],
  );
  return { length, payload: Buffer.from(planes.buffer) };
}

/** A frame of Heimdall's version 1. `fields` are 32-bit values by their offsets in the header. */
export function firstVersionFrame(samples, channels, fields = {}) {
  const { length, payload } = planar(Float32Array.from(samples), channels);
  const header = Buffer.alloc(1024);
  const usual = {
    0: 0x2bf7b95a,
    28: channels,
    40: CENTRE,
    48: 2 * TUNER_RATE,
    56: TUNER_RATE,
    64: length,
    96: 3,
    100: 32,
  };
  for (const [offset, value] of Object.entries({ ...usual, 236: 1, 240: 1, 244: 6, 1020: 7, ...fields }))
    header.writeUInt32LE(value, Number(offset));
  header.write('kraken5', 8);
  return Buffer.concat([header, payload]);
}

/** A packet of version 2, of unsigned bytes. */
export function secondVersionFrame(bytes, channels, { state = 4, noise = 0, retuning = 0, hertz = [] } = {}) {
  const { length, payload } = planar(Uint8Array.from(bytes), channels);
  const header = Buffer.from(
    Uint32Array.of(0x4d434851, channels, length, state, noise, 0, 0, retuning).buffer,
  ).swap32();
  const tuners = Float32Array.from({ length: 2 * channels }, (_, at) => (at & 1 ? -1 : (hertz[at >> 1] ?? CENTRE)));
  return Buffer.concat([header, Buffer.from(tuners.buffer), payload]);
}

/** A KrakenSDR's server on loopback, which sends these frames and hangs up. Version 1 sends each only when asked. */
export async function mockKraken(version, frames) {
  const sockets = [];
  const server = createServer(async (socket) => {
    sockets.push(socket.on('error', () => {}));
    const requests = socket[Symbol.asyncIterator]();
    const isAsked = async (word) => version === 2 || `${(await requests.next().catch(() => ({}))).value}` === word;
    let mayGoOn = await isAsked('streaming');
    for await (const frame of frames) {
      if (!mayGoOn) break;
      await new Promise((written) => socket.write(frame, written));
      mayGoOn = await isAsked('IQDownload');
    }
    socket.end();
  }).listen(0, '127.0.0.1');
  await once(server, 'listening');
  function close() {
    server.close();
    for (const socket of sockets) socket.destroy();
  }
  return { address: `kraken${version === 2 ? 2 : ''}://127.0.0.1:${server.address().port}`, close };
}
