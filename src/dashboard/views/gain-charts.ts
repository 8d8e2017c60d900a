import { LineChart } from '../charts/line-chart.js';
import { SensorChart } from '../charts/sensor-chart.js';
import { find } from '../dom.js';
import type { Quantity } from '../format.js';
import { type HistoryPoint, pointOf } from '../history.js';
import { type Choose, changeDetector, type Focus } from './focus.js';

const NOT_LOCKED = 'Nothing to show before the first lock';

/** One quantity by sensor, over time and by frequency. */
export function createGainCharts(
  quantity: Quantity,
  choose: Choose,
): (focus: Focus, history: readonly HistoryPoint[]) => void {
  const responseFigure = find(`#${quantity.name}-response`);
  const bySensor = new SensorChart(find(`#${quantity.name}`), quantity, (sensor) => choose({ sensor }));
  const overTime = new LineChart(find(`#${quantity.name}-history`), quantity, 'time');
  const byFrequency = new LineChart(responseFigure, quantity, 'frequency');
  const changed = changeDetector();
  const valueAt = (point: HistoryPoint | undefined, band: number, sensor: number): number | null =>
    point?.bands[band]?.[quantity.name][sensor] ?? null;

  return ({ array: { description, update }, band, sensor, gains }, history) => {
    if (!changed(description, update, band, sensor, history)) return;
    const { sensorIds, frequenciesHz } = description;
    const lines = { count: sensorIds.length, chosen: sensor, name: `Sensor ${sensorIds[sensor]}` };

    if (gains && gains.state !== 'acquiring') bySensor.showSensors(gains.sensors, sensor);
    else bySensor.showNothing('No trustworthy gains yet');

    const times = history.map((point) => point.seconds);
    overTime.showLines(
      {
        ...lines,
        x: times,
        line: (i) => history.map((point) => (point.locked[band] ? valueAt(point, band, i) : null)),
      },
      'Nothing to show until it locks',
    );

    responseFigure.hidden = frequenciesHz.length < 2;
    if (responseFigure.hidden) return;
    const latest = update && pointOf(update);
    const rising = [...frequenciesHz.keys()].sort((a, b) => frequenciesHz[a] - frequenciesHz[b]);
    const x = rising.map((each) => frequenciesHz[each]);
    byFrequency.showLines(
      { ...lines, x, usual: rising.indexOf(band), line: (i) => rising.map((each) => valueAt(latest, each, i)) },
      NOT_LOCKED,
    );
  };
}
