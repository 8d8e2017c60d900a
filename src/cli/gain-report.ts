import Table from 'cli-table3';
import { toPolar } from '../files/gains/format.js';
import { bearingsOf, needsNoCorrection, pointingBar } from '../wire/bearings.js';
import type { BandGains, GainUpdate } from '../wire/gain-update.js';
import { describeCheck, remarksOf } from '../wire/remarks.js';
import { printable } from './printable.js';

type Column = readonly [title: string, align: 'left' | 'right'];

const BORDERS =
  'top top-mid top-left top-right bottom bottom-mid bottom-left bottom-right left left-mid mid mid-mid right right-mid middle';
const DELAY_UNITS = [
  ['ms', 1e-3],
  ['µs', 1e-6],
  ['ns', 1e-9],
  ['ps', 1e-12],
] as const;

const isTrusted = ({ state }: BandGains): boolean => state !== 'acquiring';
const bandName = ({ frequencyHz }: BandGains): string => (frequencyHz > 0 ? `${frequencyHz} Hz` : 'matrix');
const signed = (value: number, digits: number): string => value.toFixed(digits).replace(/^-(?=[0.]+$)|^(?=\d)/, '+');
/** An error bar never reads as zero. */
const bar = (sigma: number, digits: number): string =>
  `±${sigma > 0 && sigma < 10 ** -digits ? Number(sigma.toPrecision(1)) : sigma.toFixed(digits)}`;

export function renderTable(columns: readonly Column[], rows: readonly string[][]): string {
  const table = new Table({
    head: columns.map(([title]) => title),
    colAligns: columns.map(([, align]) => align),
    chars: Object.fromEntries(BORDERS.split(' ').map((name) => [name, ''])),
    style: { head: [], border: [], 'padding-left': 0, 'padding-right': 2 },
  });
  table.push(...rows.map((row) => row.map(printable)));
  return table.toString().replace(/ +$/gm, '');
}

function bandTable(bands: readonly BandGains[]): string {
  const rows = bands.map((band) => [
    bandName(band),
    [band.state, band.anchored && 'anchored', band.frozen && 'frozen'].filter(Boolean).join(', '),
    isTrusted(band) ? pointingBar(band) : '',
    `${(100 * band.explained).toFixed(1)}%`,
    band.evidence ?? '',
    band.failedCheck ? describeCheck(band.failedCheck) : '',
  ]);
  const remarks = remarksOf(bands).map(({ text, about, isReason }) =>
    printable(
      `${about.length === bands.length ? (isReason ? 'Why' : 'Note') : about.map(bandName).join(', ')}: ${text}`,
    ),
  );
  return [
    renderTable(
      [
        ['band', 'right'],
        ['state', 'left'],
        [bands.some((band) => isTrusted(band) && pointingBar(band)) ? 'bearings' : '', 'right'],
        ['explained', 'right'],
        ['evidence', 'left'],
        [bands.some((band) => band.failedCheck) ? 'failed check' : '', 'left'],
      ],
      rows,
    ),
    ...remarks,
  ].join('\n');
}

/** Each kind of fault that the sensor has, and in how many bands unless in all. */
function healthOf(bands: readonly BandGains[], sensor: number): string {
  const faults = bands.map((band) => band.sensors[sensor]?.health).filter((health) => health !== 'ok');
  const describe = (health: string): string => {
    const count = faults.filter((other) => other === health).length;
    return count === bands.length ? health : `${health} in ${count} of ${bands.length} bands`;
  };
  return [...new Set(faults)].map(describe).join(', ') || 'ok';
}

function sensorTable({ responses }: GainUpdate, bands: readonly BandGains[], shown: BandGains): string {
  const longest = Math.max(...responses.map(({ delaySeconds }) => Math.abs(delaySeconds)));
  const [unit, seconds] = DELAY_UNITS.find(([, size]) => longest >= 2 * size) ?? ['µs', 1e-6];
  const fitted = responses.length === shown.sensors.length;
  const fitColumns: Column[] = [
    [`delay ${unit}`, 'right'],
    ['', 'left'],
    ['polarity', 'left'],
    ['level dB', 'right'],
  ];
  const rows = shown.sensors.map((sensor, index) => {
    const { decibels, degrees } = toPolar(sensor);
    const fit = fitted ? responses[index] : undefined;
    return [
      sensor.id,
      signed(decibels, 2),
      bar(sensor.amplitudeSigmaDb, 2),
      signed(degrees, 1),
      bar(sensor.phaseSigmaDeg, 1),
      ...(fit
        ? [
            signed(fit.delaySeconds / seconds, 2),
            bar(fit.delaySigmaSeconds / seconds, 2),
            fit.polarity < 0 ? 'reversed' : 'normal',
            signed(fit.levelDb, 2),
          ]
        : []),
      healthOf(bands, index),
    ];
  });
  const gainColumns: Column[] = [
    ['gain dB', 'right'],
    ['', 'left'],
    ['degrees', 'right'],
    ['', 'left'],
  ];
  return renderTable([['sensor', 'left'], ...gainColumns, ...(fitted ? fitColumns : []), ['health', 'left']], rows);
}

/** The state of each band, then one row a sensor. Of several bands, the gains of the middle trusted one are shown. */
export function renderGains(update: GainUpdate): string {
  const trusted = update.bands.filter(isTrusted);
  const bands = trusted.length > 0 ? trusted : update.bands;
  const shown = bands[bands.length >> 1];
  if (!shown) return '';
  const which = update.bands.length > 1 ? ` at ${bandName(shown)}` : '';
  const caption = `${trusted.length > 0 ? 'Gains' : 'Provisional gains'}${which}, ± one standard deviation:`;
  return [bandTable(update.bands), '', caption, sensorTable(update, bands, shown)].join('\n');
}

/** What the user should conclude from a recording's last update. */
export function renderVerdict({ bands }: GainUpdate, everLocked: boolean): string {
  const trusted = bands.filter(isTrusted);
  if (trusted.length === 0) {
    return everLocked
      ? 'Verdict: the lock was lost before the end, so do not use these gains. Calibrate a steady part of the recording.'
      : 'Verdict: never locked, so do not use these gains. See the reason given, and run gainlock check on the config.';
  }
  const faulty = trusted[0].sensors
    .filter((_, sensor) => healthOf(trusted, sensor) !== 'ok')
    .map(({ id }) => printable(id));
  const held = trusted.filter(({ state }) => state === 'holding').length;
  const locked = trusted.length - held;
  const share = (count: number): string => (bands.length > 1 ? ` in ${count} of ${bands.length} bands` : '');
  const states = [locked > 0 && `locked${share(locked)}`, held > 0 && `holding${share(held)}`];
  const bearings = bearingsOf(bands);
  const isUntrusted = bearings?.grade === 'untrusted';
  return [
    `Verdict: ${states.filter(Boolean).join(', and ')}${isUntrusted ? ', but not for bearings' : ''}.`,
    bearings?.text,
    held > 0 && 'Where it is holding, the gains are the last good ones, and the latest data did not confirm them.',
    faulty.length > 0 && `Look at ${faulty.length > 1 ? 'sensors' : 'sensor'} ${faulty.join(', ')}.`,
    needsNoCorrection(trusted)
      ? 'The data do not show that the gains differ from nominal, so no correction is needed.'
      : 'Divide each reading by its gain, as gainlock apply does.',
  ]
    .filter(Boolean)
    .join(' ');
}
