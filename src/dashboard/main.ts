import { simulatorTopic } from '../../simulators/messages.js';
import { parseTopic } from '../wire/topics.js';
import { PageConnection } from './connection.js';
import { find } from './dom.js';
import { AMPLITUDE, PHASE } from './format.js';
import { type HistoryPoint, interrupted, merged, pointOf, storedHistory } from './history.js';
import { Site, siteFilters } from './site.js';
import { BEAM_TOPICS, BeamMap } from './views/beam-map.js';
import { type Choice, changeDetector, type Focus, focusOn } from './views/focus.js';
import { createGainCharts } from './views/gain-charts.js';
import { createGainTable } from './views/gain-table.js';
import { createHeader } from './views/header.js';
import { createOverview } from './views/overview.js';
import { createSensorMap } from './views/sensor-map.js';
import { createSimulatorPanel } from './views/simulator-panel.js';
import { createSiteBar, FEW_ARRAYS } from './views/site-bar.js';
import { Toolbar } from './views/toolbar.js';

/** Messages only change the data; drawing keeps its own pace, however fast they come. */
const FRAME_MS = 250;
/** Retained messages follow a subscription's answer within moments. */
const SETTLE_MS = 1000;

const site = new Site();
const connection = new PageConnection({ filters: siteFilters, onMessage, onChange });
/** Until the visitor chooses, the first array by name is shown, in whatever order the broker tells of them. */
let choice: Choice = { array: '', band: 0, sensor: 0 };
let shownArray = '';
let history: readonly HistoryPoint[] = [];
let changedAt = 0;
let returns = 0;

const showHeader = createHeader(connection, (login) => {
  site.clear();
  connection.open(login);
});
const showSiteBar = createSiteBar(find('#site'), render);
const showOverview = createOverview(find('#overview'), choose);
const toolbar = new Toolbar(connection, choose);
const beamMap = new BeamMap(find('#beam'), connection);
const panels = [
  createSimulatorPanel(find('#simulator'), connection),
  createSensorMap(find('#map'), choose),
  createGainCharts(AMPLITUDE, choose),
  createGainCharts(PHASE, choose),
  createGainTable(find('#table')),
];
const isNewArray = changeDetector();
const isNewUpdate = changeDetector();

function choose(change: Partial<Choice>): void {
  choice = { ...choice, array: shownArray, ...change };
  render();
}

function onChange(): void {
  changedAt = Date.now();
  render();
}

function onMessage(topic: string, payload: Uint8Array, retained: boolean): void {
  const { prefix } = connection;
  const address = parseTopic(prefix, topic);
  const [array] = topic.slice(prefix.length + 1).split('/');
  try {
    if (address && BEAM_TOPICS.includes(address.kind)) beamMap.receive(address, payload);
    else if (address?.kind === 'response') toolbar.receive(payload);
    else if (address) site.receive(address, payload, retained);
    else if (topic === simulatorTopic(prefix, array, 'truth')) site.receiveTruth(array, payload);
  } catch (error) {
    console.warn('Ignored a message on', topic, error);
  }
}

/** The stored history is fetched for each new array, connection or return to the tab; live updates are added to it. */
function followHistory({ array: { id, description, update, staleness } }: Focus): void {
  const fresh = connection.state === 'connected' ? isNewArray(description, returns) : id !== shownArray;
  if (fresh) {
    history = [];
    storedHistory(description, connection.login).then((stored) => {
      if (id === shownArray) history = merged(history, stored);
    });
  }
  if ((isNewUpdate(update) || fresh) && update) history = merged(history, [pointOf(update)]);
  if (staleness) history = interrupted(history);
}

function render(): void {
  const connected = connection.state === 'connected';
  const arrays = connection.state === 'refused' ? [] : site.arrays(connected);
  const focus = focusOn(arrays, choice);
  showHeader();
  showOverview(showSiteBar(arrays), arrays.length > FEW_ARRAYS, focus);
  find('#empty').hidden = !connected || arrays.length > 0 || Date.now() - changedAt < SETTLE_MS;
  find('#detail').hidden = !focus;
  if (!focus) return;
  find('#detail').classList.toggle('stale', focus.array.staleness !== '');
  followHistory(focus);
  shownArray = focus.array.id;
  choice = { ...choice, band: focus.band, sensor: focus.sensor };
  toolbar.show(focus);
  beamMap.show(focus);
  for (const show of panels) show(focus, history);
}

connection.open();
document.addEventListener('visibilitychange', () => returns++);
setInterval(() => document.hidden || render(), FRAME_MS);
