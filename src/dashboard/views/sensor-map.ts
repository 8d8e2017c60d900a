import type { SensorHealth } from '../../calibration/types.js';
import { SENSOR_HEALTHS } from '../../wire/gain-update.js';
import type { ArrayDescription } from '../../wire/messages.js';
import { widestAxes } from '../beamform.js';
import { element, find, list, setNotice, setText, svgElement, type TableRow } from '../dom.js';
import { MARKERS } from '../symbols.js';
import { type Charted, type Choose, changeDetector, type Focus } from './focus.js';

/** However crowded the map, a sensor in trouble is drawn this large. */
const TROUBLE_RADIUS = 2.4;

interface MapLayout {
  readonly points: readonly (readonly [number, number])[];
  readonly caption: string;
  readonly viewBox: string;
  readonly radius: number;
}

/** Seen along the narrowest axis. A matrix model has no positions, so its sensors stand in rows. */
function layOut({ positions, sensorIds }: ArrayDescription): MapLayout {
  const [across, up] = widestAxes(positions);
  const columns = Math.ceil(Math.sqrt(2 * sensorIds.length));
  const points = sensorIds.map((_, i): [number, number] =>
    positions.length > 0 ? [positions[i][across], -positions[i][up]] : [i % columns, Math.floor(i / columns)],
  );
  const [left, top] = [0, 1].map((axis) => Math.min(...points.map((point) => point[axis])));
  const [width, height] = [left, top].map((low, axis) => Math.max(...points.map((point) => point[axis])) - low);
  const side = Math.max(width, height) || 1;
  const pitch = Math.max(Math.sqrt((width * height) / points.length), side / points.length);
  // Drawn 100 units across and from the origin, as SVG keeps too few digits for survey coordinates.
  const scale = 100 / side;
  const radius = Math.min(3, 0.26 * pitch * scale);
  const metres = (length: number, axis: number): string => `${Number(length.toPrecision(3))} m in ${'xyz'[axis]}`;
  return {
    points: points.map(([x, y]) => [(x - left) * scale, (y - top) * scale]),
    caption: positions.length > 0 ? `${metres(width, across)} by ${metres(height, up)}` : 'in their order',
    viewBox: [-8, -8, width * scale + 16, height * scale + 16].join(' '),
    radius,
  };
}

function markerPath(health: SensorHealth): SVGElement {
  return svgElement('path', { class: 'marker', d: MARKERS[health].path, 'data-tone': MARKERS[health].tone });
}

interface Dot {
  readonly sensor: number;
  readonly id: string;
  readonly health?: SensorHealth;
  readonly transform: string;
  readonly chosen: boolean;
}

function dotRow(choose: Choose): TableRow<Dot> {
  const [title, marker] = [svgElement('title', {}), markerPath('ok')];
  const root = svgElement('g', {}, title, svgElement('circle', { r: '2' }), marker);
  return {
    root,
    show({ sensor, id, health, transform, chosen }) {
      setText(title, `Sensor ${id}: ${health ?? 'not judged yet'}`);
      marker.setAttribute('d', MARKERS[health ?? 'ok'].path);
      marker.dataset.tone = health ? MARKERS[health].tone : 'muted';
      root.setAttribute('transform', transform);
      root.classList.toggle('chosen', chosen);
      root.onclick = () => choose({ sensor });
    },
  };
}

/** Where the sensors are, and how each is doing. */
export function createSensorMap(figure: HTMLElement, choose: Choose): (focus: Focus<Charted>) => void {
  const map = find<SVGElement>('svg', figure);
  const showDots = list(map, () => dotRow(choose));
  const tallies = SENSOR_HEALTHS.map((health) => {
    const [icon, text] = [svgElement('svg', { viewBox: '-1.4 -1.4 2.8 2.8' }, markerPath(health)), element('span')];
    find('.legend', figure).append(element('li', '', icon, text));
    return { health, text };
  });
  const unjudged = find('.legend', figure).appendChild(element('li', 'muted'));
  const changed = changeDetector();

  return ({ array: { description }, gains, sensor: chosen }) => {
    // Before a lock, only trouble is known.
    const healths = (gains?.sensors ?? []).map(({ health }) =>
      health === 'ok' && gains?.state === 'acquiring' ? undefined : health,
    );
    if (!changed(description, healths.join(), chosen)) return;
    const { points, caption, viewBox, radius } = layOut(description);
    map.setAttribute('viewBox', viewBox);
    setText(find('small', figure), caption);
    showDots(
      description.sensorIds.map((id, sensor) => {
        const size = (healths[sensor] ?? 'ok') === 'ok' ? radius : Math.max(radius, TROUBLE_RADIUS);
        const transform = `translate(${points[sensor].join(' ')}) scale(${size})`;
        return { sensor, id, health: healths[sensor], transform, chosen: sensor === chosen };
      }),
    );
    const waiting = description.sensorIds.filter((_, sensor) => !healths[sensor]).length;
    setNotice(unjudged, waiting > 0 ? `${waiting} not judged yet` : '');
    for (const { health, text } of tallies)
      setText(text, `${healths.filter((each) => each === health).length} ${health}`);
  };
}
