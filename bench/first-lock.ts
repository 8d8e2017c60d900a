// How long users wait for the first gains: on wide arrays, on large ones, and in the demo.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdtempSync } from 'node:fs';
import { join } from 'node:path';
import { createInterface } from 'node:readline';
import { missOf, planeWaveScene, simulateArray } from '../simulators/index.js';
import { gainsOf } from '../src/wire/gain-update.js';
import { correlatedArray, fixedScene, skyOf, THREE } from '../test/support/covariances.js';
import { scatteredArray } from '../test/support/wide-arrays.js';
import { figure, median, megabytes } from './support/figures.js';
import { BATCH, saveNpy, writeConfig } from './support/inputs.js';
import { BIN, calibrate, probe } from './support/processes.js';

const ANTENNAS = 55;
const MOST_DEGREES = 2;

/** One batch with one source a snapshot, at 10 dB, through `gainlock calibrate`. */
async function overAperture({ folder, progress }, wavelengths) {
  progress(`${wavelengths} wavelengths`);
  const scene = planeWaveScene({ positions: scatteredArray(ANTENNAS, wavelengths), sources: [1, 1] });
  const [block] = simulateArray({ scene, seed: 1, snrDb: 10, gains: { degrees: 180 } }).next(BATCH);
  const own = mkdtempSync(join(folder, 'aperture-'));
  const recording = await saveNpy(join(own, 'snapshots.npy'), ANTENNAS, [block.samples]);
  const { seconds, last } = calibrate(recording, await writeConfig(own, scene.models));
  const [band] = last.bands;
  const health = band.sensors.map((sensor) => sensor.health);
  const bars = new Float64Array(ANTENNAS);
  const published = { gains: gainsOf(band), health, phaseSigmaDeg: bars, amplitudeSigmaDb: bars };
  const { degrees } = missOf(scene.models[0], block.truth, published);
  return {
    seconds,
    right: band.state === 'locked' && degrees < MOST_DEGREES,
    text: `${band.state} in ${figure(seconds)} s, ${degrees.toFixed(1)}° out`,
  };
}

function underKnownSky(wavelengths) {
  const scene = fixedScene({ positions: scatteredArray(ANTENNAS, wavelengths) });
  const { step } = correlatedArray({ scene, setup: { sky: skyOf(THREE) } });
  const start = performance.now();
  const { state, anchored, miss } = step();
  return {
    what: `The same over ${wavelengths.toLocaleString('en-US')} wavelengths, from a covariance of three known sources`,
    result: `${state} in ${figure((performance.now() - start) / 1000)} s, ${miss.degrees.toFixed(1)}° out`,
    target: 'Locks, anchored',
    met: state === 'locked' && anchored && !miss.wrong,
  };
}

/** Seconds to the first locked band: from the launch, and from the first snapshot, as the demo itself counts them. */
async function demoRun() {
  const start = performance.now();
  const child = spawn(process.execPath, [BIN, 'demo', '--seconds', '6', '--mqtt-port', '0', '--http-port', '0']);
  const run = { warnings: '' };
  child.stderr.on('data', (text) => {
    run.warnings += text;
  });
  const ended = once(child, 'close');
  for await (const line of createInterface({ input: child.stdout })) {
    if (!line.includes('locked')) continue;
    run.launch ??= (performance.now() - start) / 1000;
    run.data ??= Number.parseFloat(line);
  }
  await ended;
  return run;
}

export default async function* (context) {
  const { quick, progress } = context;
  const narrow = await overAperture(context, 5);
  const wide = await overAperture(context, 60);
  yield {
    what: `First lock of ${ANTENNAS} antennas over 5 wavelengths, one core`,
    result: narrow.text,
    met: narrow.right,
  };
  yield {
    what: 'The same over 60 wavelengths',
    result: `${wide.text}: ${figure(wide.seconds / narrow.seconds)} times as long`,
    target: 'At most 6 times',
    met: wide.right && wide.seconds <= 6 * narrow.seconds,
  };
  if (!quick) {
    const { text, right } = await overAperture(context, 100);
    yield { what: 'The same over 100 wavelengths', result: text, target: 'Locks', met: right };
  }
  yield underKnownSky(1000);

  const sensors = quick ? 512 : 2048;
  progress(`${sensors} sensors`);
  const { trials, peakBytes } = probe({ model: 'far-field', sensors, tracked: 4 });
  const [{ coldMs, trackMs, locked }] = trials;
  yield {
    what: `First lock of ${sensors.toLocaleString('en-US')} sensors on a spiral, one core`,
    result: `${figure(coldMs / 1000)} s, then ${figure(trackMs)} ms a batch, in ${megabytes(peakBytes)}`,
    target: 'Locks',
    met: locked,
  };

  const runs = [];
  while (runs.length < (quick ? 1 : 5)) runs.push(await demoRun());
  const [data, launch] = ['data', 'launch'].map((key) => median(runs.map((run) => run[key] ?? Infinity)));
  const warned = runs.filter(({ warnings }) => warnings).length;
  yield {
    what: "The demo's first lock",
    result: `${figure(data)} s after the first snapshot, ${figure(launch)} s after the launch; ${warned} of ${runs.length} runs warned`,
    target: '1 s, and no warning',
    met: data <= 1 && warned === 0,
  };
}
