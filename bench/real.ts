// Real arrays, through the command line. docs/real-arrays.md says what `--data` must hold; absent folders are skipped.

import { existsSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { parse } from 'csv-parse/sync';
import { parse as parseYaml } from 'yaml';
import { missOf } from '../simulators/index.js';
import { createRandom } from '../simulators/random.js';
import { gaugeOf } from '../src/calibration/gauge/gauge.js';
import { bestRamp } from '../src/calibration/gauge/ramp-search.js';
import { loadConfig } from '../src/config/load.js';
import { readGeometry } from '../src/files/geometry/read.js';
import { readNpyMatrix } from '../src/files/npy/reader.js';
import { conjugate, fromPolar, onesVector, rowOf, squaredNorm, times } from '../src/linalg/complex.js';
import { deviation, interpolate, mean, range, subsample, sum, tabulate } from '../src/linalg/statistics.js';
import { createModel } from '../src/models/model.js';
import { gainsOf } from '../src/wire/gain-update.js';
import { layoutMiss } from '../test/support/rooms.js';
import { figure, median } from './support/figures.js';
import { interleave, saveNpy } from './support/inputs.js';
import { BIN, calibrate, runOnOneCore } from './support/processes.js';

/** Only a ramp along the ground is put down to the gauge. */
const flat = (model) => ({ ...model, positions: model.positions.map(([x, y]) => [x, y, 0]) });
const isLocked = ({ state }) => state === 'locked';
const lockedOf = ({ bands }) => `${bands.filter(isLocked).length} of ${bands.length} bands locked`;
const described = ({ degrees, db, barDegrees, shiftDegrees, barShiftDegrees }) =>
  `${degrees.toFixed(1)}° and ${db.toFixed(2)} dB out, under bars of ${barDegrees.toFixed(1)}°; the ramp ${shiftDegrees.toFixed(1)}°, under ${barShiftDegrees?.toFixed(1)}°`;

/** One array's folder. `run` calibrates a file of it, with these keys added to the array and to its model. */
async function open(path, scratch) {
  const [given] = parseYaml(readFileSync(join(path, 'config.yaml'), 'utf8')).arrays;
  const { arrays } = given.model.frequencies ? await loadConfig(join(path, 'config.yaml')) : {};
  const file = (name) => (name.startsWith(scratch) ? name : join(path, name));
  return {
    file,
    scratch,
    modelOf: (band) => arrays[0].bands[band].model,
    run(name, keys = {}, modelKeys = {}) {
      const model = { ...given.model, geometry: file(given.model.geometry), ...modelKeys };
      writeFileSync(join(scratch, 'config.yaml'), JSON.stringify({ arrays: [{ ...given, ...keys, model }] }));
      const { last, seconds } = calibrate(file(name), join(scratch, 'config.yaml'));
      return { ...last, seconds };
    },
    table(band, sensors) {
      const rows = parse(readFileSync(file('gains.csv')), { columns: true }).slice(
        band * sensors,
        (band + 1) * sensors,
      );
      return { re: Float64Array.from(rows, ({ re }) => re), im: Float64Array.from(rows, ({ im }) => im) };
    },
  };
}

function missOfBand(model, truth, band, leftOut = []) {
  const column = (key) => band.sensors.map((sensor) => sensor[key]);
  const health = column('health').map((state, i) => (leftOut.includes(i) ? 'dead' : state));
  const bars = { phaseSigmaDeg: column('phaseSigmaDeg'), amplitudeSigmaDb: column('amplitudeSigmaDb') };
  return missOf(model, truth, { ...bars, pointingSigmaDeg: band.pointingSigmaDeg, gains: gainsOf(band), health });
}

const ARRAYS = {
  async *'tart-gnss'({ file, scratch, modelOf, run }) {
    const snapshots = await readNpyMatrix(file('snapshots.npy'));
    const halves = [0, 1].map((half) =>
      range(snapshots.rows)
        .filter((t) => (t % 19) % 2 === half)
        .map((t) => rowOf(snapshots, t)),
    );
    const bands = [];
    for (const [half, rows] of halves.entries()) {
      const path = await saveNpy(join(scratch, 'half.npy'), snapshots.columns, rows.map(interleave));
      bands.push(run(path, { batch: { size: [160, 144][half] } }).bands[0]);
    }
    const gauge = gaugeOf(createModel(modelOf(0)));
    const share = (gains) =>
      median(
        subsample(halves[1], 96).map((row) => {
          const weighted = times(row, conjugate(gains));
          const wave = times(weighted, conjugate(fromPolar(bestRamp(gauge, weighted, 2).phases)));
          return (sum(wave.re) ** 2 + sum(wave.im) ** 2) / (squaredNorm(row) * squaredNorm(gains));
        }),
      );
    const [before, after] = [onesVector(snapshots.columns), gainsOf(bands[0])].map(share);
    yield {
      what: "the share of nine other satellites' power that one beam collects",
      result: `${before.toFixed(2)} before, ${after.toFixed(2)} after`,
      target: '0.83',
      met: isLocked(bands[0]) && after >= 0.83,
    };
    const [a, b] = [0, 1].map((k) => missOfBand(modelOf(0), gainsOf(bands[1 - k]), bands[k]));
    const bars = Math.hypot(a.barDegrees, b.barDegrees);
    yield {
      what: 'gains from disjoint satellites',
      result: `differ by ${a.degrees.toFixed(1)}°; the bars say ${bars.toFixed(1)}°`,
      target: 'Under 6°',
      met: a.degrees < 6,
    };
  },

  *'esticks-microphones'({ run }) {
    const update = run('bursts.wav');
    const delays = update.responses.map(({ delaySeconds }) => 1e6 * delaySeconds);
    const lead = mean(range(30).map((k) => (-1) ** k * ((delays[k] + delays[k + 2]) / 2 - delays[k + 1])));
    yield {
      what: "odd channels' lead",
      result: `${lockedOf(update)}; ${lead.toFixed(1)} µs`,
      target: '20.8 ± 2 µs',
      met: Math.abs(lead - 20.8) < 2,
    };
  },

  async *'bluetooth-ring'({ file, scratch, modelOf, run, table }) {
    const [band] = run('snapshots.npy').bands;
    const miss = missOfBand(modelOf(0), table(0, 8), band);
    yield {
      what: 'against a fit to the surveyed bearings',
      result: `${band.state}, ${described(miss)}`,
      target: '4.5°',
      met: band.state !== 'acquiring' && miss.degrees <= 4.5,
    };
    const snapshots = await readNpyMatrix(file('snapshots.npy'));
    const misses = [];
    for (const seed of range(8)) {
      const random = createRandom(seed);
      const phases = fromPolar(tabulate(8, () => random.uniform(-Math.PI, Math.PI)));
      const rows = range(snapshots.rows).map((t) => interleave(times(rowOf(snapshots, t), phases)));
      const [turned] = run(await saveNpy(join(scratch, 'turned.npy'), 8, rows)).bands;
      misses.push({ ...turned, ...missOfBand(modelOf(0), times(table(0, 8), phases), turned) });
    }
    const span = (key) =>
      [Math.min, Math.max].map((end) => end(...misses.map((one) => one[key])).toFixed(1)).join(' to ');
    yield {
      what: 'the walk, given random phases eight times, with nothing declared',
      result: `bearings ${span('shiftDegrees')}° out, under bars of ${span('barShiftDegrees')}°; ${misses.filter(({ anchored }) => anchored).length} anchored`,
      target: '3°',
      met: misses.every(({ shiftDegrees }) => shiftDegrees <= 3),
    };
  },

  async *'respeaker-microphones'({ file, scratch, run }) {
    const update = run('recording.wav');
    const known = [0.1, 0.3, -0.6, 0.2];
    const found = update.responses.map(({ curve }) => interpolate(curve.frequenciesHz, curve.levelDb, 250));
    const left = deviation(known.map((level, i) => level - found[i])) * Math.sqrt(3 / 4);
    yield {
      what: 'levels at 250 Hz, which differ by 0.35 dB',
      result: `${lockedOf(update)}; ${left.toFixed(2)} dB is left`,
      target: '0.2 dB',
      met: left <= 0.2,
    };
    runOnOneCore(process.execPath, BIN, 'survey', file('recording.wav'), '--out', join(scratch, 'found.csv'));
    const tables = await Promise.all(
      [join(scratch, 'found.csv'), file('geometry.csv')].map((path) => readGeometry(path)),
    );
    const { millimetres, size } = layoutMiss(...tables.map(({ positions }) => positions));
    yield {
      what: 'positions from the sound alone',
      result: `${millimetres.toFixed(1)} mm out, and ${(100 * size).toFixed(0)}% of the true size`,
      target: '7 mm',
      met: millimetres <= 7,
    };
  },

  *'acoustic-camera'({ modelOf, run }) {
    const [far] = run('snapshots.npy').bands;
    yield {
      what: 'as far-field',
      result: `${far.state}: ${far.reason}`,
      target: 'Refused as near',
      met: /near.*region/.test(far.reason),
    };
    const [near] = run(
      'snapshots.npy',
      {},
      { type: 'near-field', region: { x: [-2, 1], y: [-1, 0], z: [4, 5] } },
    ).bands;
    const { degrees } = missOfBand(modelOf(0), onesVector(near.sensors.length), near);
    yield {
      what: 'with a region',
      result: isLocked(near) ? `locked, ${degrees.toFixed(0)}° from equal gains` : `${near.state}: ${near.reason}`,
    };
  },

  *'lofar-station'({ file, modelOf, run, table }) {
    for (const [what, keys, most] of [
      ['blind', {}, 5],
      ['with four known sources', { sky: file('sky.csv') }, 7],
    ]) {
      const {
        bands: [band],
        seconds,
      } = run('covariance.npy', keys);
      const miss = missOfBand(flat(modelOf(0)), table(0, 48), band, [19, 46]);
      yield {
        what,
        result: `${band.state} in ${figure(seconds)} s, start-up included; ${described(miss)}`,
        target: `${most}°`,
        met: isLocked(band) && miss.degrees <= most,
      };
    }
  },

  *'hera-dishes'({ modelOf, run, table }) {
    const update = run('covariance.npy');
    const worst = Math.max(...update.bands.map((band, k) => missOfBand(flat(modelOf(k)), table(k, 10), band).degrees));
    yield {
      what: "against the team's own calibration",
      result: `${lockedOf(update)}; up to ${worst.toFixed(1)}° out`,
      target: '2.5°',
      met: update.bands.every(isLocked) && worst <= 2.5,
    };
  },

  *infrasound({ run }) {
    const update = run('recording.wav');
    yield {
      what: 'no gains are known',
      result: `${lockedOf(update)}: ${[...new Set(update.bands.map(({ reason }) => reason))].join(' / ')}`,
    };
  },
};

export default async function* ({ data, folder, progress }) {
  const present = Object.entries(ARRAYS).filter(([name]) => data && existsSync(join(data, name)));
  if (present.length === 0) throw new Error(`give --data FOLDER, which holds any of ${Object.keys(ARRAYS).join(', ')}`);
  for (const [name, rowsOf] of present) {
    progress(name);
    for await (const row of rowsOf(await open(join(data, name), folder)))
      yield { ...row, what: `${name}: ${row.what}` };
  }
}
