// The page that `calibrate --report` writes. Its data come with it, and it asks for nothing else.

import { bearingsOf } from '../../wire/bearings.js';
import { gainUpdateFromJson } from '../../wire/gain-update-json.js';
import { describeCheck, remarksOf } from '../../wire/remarks.js';
import { showBeams, showPeaks } from '../charts/beam-pictures.js';
import { SensorChart } from '../charts/sensor-chart.js';
import type { Part } from '../covariance-sample.js';
import { element, find, setNotice, setText } from '../dom.js';
import { AMPLITUDE, bandName, PHASE } from '../format.js';
import { STATES } from '../symbols.js';
import { type Choice, changeDetector } from '../views/focus.js';
import { createGainTable } from '../views/gain-table.js';
import { createSensorMap } from '../views/sensor-map.js';
import type { ReportData, StoredPart } from './data.js';
import { createResponseChart } from './responses.js';

const data: ReportData = JSON.parse(find('#data').textContent ?? '');
const { description, samples } = data;
const update = gainUpdateFromJson(data.update);
const { bands } = update;
const trusted = [...bands.keys()].filter((band) => bands[band].state !== 'acquiring');
let choice: Omit<Choice, 'array'> = { band: trusted[trusted.length >> 1] ?? 0, sensor: 0 };

const sensorList = find<HTMLSelectElement>('#sensor');
const bandButtons = bands.map((band, index) => {
  const state = element('span', 'badge');
  setText(state, STATES[band.state].label, STATES[band.state].tone);
  const evidence = element(
    'small',
    '',
    band.failedCheck ? describeCheck(band.failedCheck) : `${band.evidence ?? 'no'} evidence`,
  );
  const button = element('button', '', element('span', '', bandName(band.frequencyHz)), state, evidence);
  button.onclick = () => choose({ band: index });
  return button;
});
const charts = [AMPLITUDE, PHASE].map(
  (quantity) => new SensorChart(find(`#${quantity.name}`), quantity, (sensor) => choose({ sensor })),
);
const panels = [
  createSensorMap(find('#map'), choose),
  createResponseChart(AMPLITUDE, update),
  createResponseChart(PHASE, update),
  createGainTable(find('#table')),
];
const isNewBand = changeDetector();

function partOf({ readings, share }: StoredPart): Part {
  return { share, readings: Float32Array.from(readings, (value) => value ?? Number.NaN) };
}

function showFindings(): void {
  document.title = `gainlock: ${data.recording}`;
  setText(find('#recording'), data.recording);
  const allLocked = bands.every(({ state }) => state === 'locked') && bearingsOf(bands)?.grade !== 'untrusted';
  setNotice(find('#verdict'), data.verdict, allLocked ? 'good' : trusted.length > 0 ? 'warn' : 'bad');
  const remarks = remarksOf(bands).map(({ text, about }) => {
    const where =
      about.length < bands.length ? `${about.map(({ frequencyHz }) => bandName(frequencyHz)).join(', ')}: ` : '';
    return element('li', '', where + text);
  });
  find('#remarks').append(...remarks);
  find('#steps').append(...data.steps.map((step) => element('li', '', step)));
  find('.bands').append(...bandButtons);
  sensorList.append(...description.sensorIds.map((id) => element('option', '', id)));
  sensorList.onchange = () => choose({ sensor: sensorList.selectedIndex });
  find('#table').addEventListener('toggle', () => choose({}));
}

function choose(change: Partial<Choice>): void {
  choice = { ...choice, ...change };
  const { band, sensor } = choice;
  const gains = bands[band];
  const focus = { array: { description, update }, band, sensor, gains };
  sensorList.selectedIndex = sensor;
  for (const [index, button] of bandButtons.entries()) button.ariaPressed = String(index === band);
  for (const chart of charts) {
    if (gains.state === 'acquiring') chart.showNothing('No trustworthy gains');
    else chart.showSensors(gains.sensors, sensor);
  }
  for (const show of panels) show(focus);
  if (!isNewBand(band)) return;
  const { beam, caption, sources } = samples[band];
  find('#beam').hidden = beam.length === 0;
  if (beam.length > 0) showBeams(find('#beam'), focus, `${caption}:`, beam.map(partOf));
  showPeaks(find('#sources'), focus, sources.map(partOf));
}

showFindings();
choose({});
