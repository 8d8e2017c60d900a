import { bearingsOf, needsNoCorrection, pointingBar } from '../../wire/bearings.js';
import { describeCheck, remarksOf } from '../../wire/remarks.js';
import { element, list, setText, type TableRow, type Tone, textRow } from '../dom.js';
import { bandName, count, duration, someOf } from '../format.js';
import type { ArrayView, DropCounter } from '../site.js';
import { STATES } from '../symbols.js';
import type { Choose, Focus } from './focus.js';

type Fact = readonly [name: string, value: string, tone?: Tone];

const NO_CORRECTION = 'The gains match the nominal ones, so no correction is needed.';

function stateOf({ update, staleness }: ArrayView, band: number): { label: string; tone: Tone } {
  const gains = update?.bands[band];
  if (!gains) return { label: '○ No data', tone: 'muted' };
  if (staleness) return { label: `? Was ${gains.state}`, tone: 'muted' };
  const { label, tone } = STATES[gains.state];
  return { label: gains.frozen ? `${label}, frozen` : label, tone };
}

function factsOf({ status, update, rising, ageMs, staleness }: ArrayView, band: number): Fact[] {
  const age: Fact = [
    'Updated',
    ageMs === undefined ? 'never' : `${duration(ageMs)} ago`,
    staleness ? 'warn' : undefined,
  ];
  if (!status || staleness) return [age];
  const { sensors = [], state = 'acquiring', evidence, failedCheck } = update?.bands[band] ?? {};
  const findings: Fact[] = [['Evidence', evidence ?? 'none']];
  const gains = update?.bands[band];
  if (gains?.pointingSigmaDeg !== undefined && state !== 'acquiring')
    findings.unshift(['Bearings', pointingBar(gains), bearingsOf([gains])?.grade === 'untrusted' ? 'warn' : undefined]);
  if (failedCheck) findings.push(['Failed check', describeCheck(failedCheck), 'warn']);
  const tally = (name: string, well: boolean[]): Fact => [
    name,
    well.length > 0 ? `${well.filter(Boolean).length} of ${well.length}` : 'none',
    well.includes(false) ? 'warn' : undefined,
  ];
  const trouble = (name: string, key: DropCounter): Fact => [
    name,
    count(status.counters[key]),
    rising.includes(key) ? 'warn' : undefined,
  ];
  const healthy = sensors.map(({ health }) => health === 'ok');
  // Before a lock, only trouble is known.
  const isJudged = state !== 'acquiring' || healthy.includes(false);
  return [
    age,
    ['Snapshots', `${count(status.snapshotsPerSecond[band] ?? 0)} /s`],
    trouble('Skipped', 'skippedSnapshots'),
    trouble('Lost', 'lostSnapshots'),
    trouble('Bad messages', 'invalidMessages'),
    tally(
      'Nodes heard',
      status.nodes.map(({ silent }) => !silent),
    ),
    isJudged ? tally('Sensors ok', healthy) : ['Sensors ok', 'not judged yet'],
    ...findings,
  ];
}

/** A brief row has room for the first line only, and none for the figures. */
function linesOf({ update, status, staleness }: ArrayView, isBrief: boolean): string[] {
  if (staleness) return [`Out of date. ${staleness}`];
  const bands = update?.bands ?? [];
  const silent = status?.nodes.filter((node) => node.silent).map((node) => node.id) ?? [];
  const faulty = new Set(
    bands.flatMap(({ sensors }) => sensors.flatMap(({ id, health }) => (health === 'ok' ? [] : id))),
  );
  const bearings = bearingsOf(bands);
  return [
    ...(status?.problems ?? []),
    ...(bearings?.grade === 'untrusted' ? [bearings.text] : []),
    ...remarksOf(bands).map(({ text, about }) =>
      about.length === bands.length
        ? text
        : `${someOf(about.map(({ frequencyHz }) => bandName(frequencyHz)))}: ${text}`,
    ),
    ...(needsNoCorrection(bands) ? [NO_CORRECTION] : []),
    ...(silent.length > 0 ? [`Silent: ${someOf(silent)}`] : []),
    ...(isBrief && faulty.size > 0 ? [`Faulty sensors: ${someOf([...faulty])}`] : []),
  ];
}

function factRow(): TableRow<Fact> {
  const [name, value] = [element('dt'), element('dd')];
  return {
    root: element('div', '', name, value),
    show([nameText, valueText, tone]) {
      setText(name, nameText);
      setText(value, valueText, tone);
    },
  };
}

function bandRow(choose: Choose): TableRow<{ array: ArrayView; band: number; chosen: boolean }> {
  const [name, state] = [element('span'), element('span', 'badge')];
  const root = element('button', '', name, state);
  return {
    root,
    show({ array, band, chosen }) {
      const { label, tone } = stateOf(array, band);
      setText(name, bandName(array.description.frequenciesHz[band]));
      setText(state, label, tone);
      root.ariaPressed = String(chosen);
      root.onclick = () => choose({ array: array.id, band });
    },
  };
}

function arrayRow(choose: Choose): TableRow<{ array: ArrayView; chosenBand?: number; isBrief: boolean }> {
  const [name, kind] = [element('span'), element('small')];
  const [bands, facts, remarks] = [element('div', 'bands'), element('dl', 'facts'), element('ul', 'remarks')];
  const showBands = list(bands, () => bandRow(choose));
  const showFacts = list(facts, factRow);
  const showRemarks = list(remarks, () => textRow('li'));
  bands.role = 'group';
  const root = element('article', 'array', element('h2', '', name, kind), bands, facts, remarks);
  return {
    root,
    show({ array, chosenBand, isBrief }) {
      root.classList.toggle('brief', isBrief);
      const { model, sensorIds, frequenciesHz } = array.description;
      setText(name, array.id);
      setText(kind, `${sensorIds.length} sensors, ${model}`);
      bands.ariaLabel = `Bands of ${array.id}`;
      showBands(frequenciesHz.map((_, band) => ({ array, band, chosen: band === chosenBand })));
      showFacts(isBrief ? [] : factsOf(array, chosenBand ?? 0));
      showRemarks(linesOf(array, isBrief));
    },
  };
}

/** Every array and band at a glance. */
export function createOverview(
  root: HTMLElement,
  choose: Choose,
): (arrays: readonly ArrayView[], areMany: boolean, focus?: Focus) => void {
  const showArrays = list(root, () => arrayRow(choose));
  return (arrays, areMany, focus) => {
    root.classList.toggle('many', areMany);
    root.hidden = arrays.length === 0;
    showArrays(
      arrays.map((array) => ({
        array,
        chosenBand: array === focus?.array ? focus.band : undefined,
        isBrief: areMany && array !== focus?.array,
      })),
    );
  };
}
