import type { GainUpdate } from '../../wire/gain-update.js';
import { LineChart, type Lines } from '../charts/line-chart.js';
import { find, setText } from '../dom.js';
import { type Quantity, Z95 } from '../format.js';
import type { Charted, Focus } from '../views/focus.js';

type Series = Pick<Lines, 'x' | 'line' | 'margins'>;

/** One quantity by frequency, with the chosen sensor's interval: from the curves if there are any, or else the bands. */
export function createResponseChart(quantity: Quantity, update: GainUpdate): (focus: Focus<Charted>) => void {
  const figure = find(`#${quantity.name}-response`);
  const curves = update.responses.map(({ curve }) => curve);
  figure.hidden = update.bands.length < 2 && !curves.some(Boolean);
  const chart = new LineChart(figure, quantity, 'frequency');
  if (quantity.name === 'phase' && curves.some(Boolean))
    setText(find('small', figure), 'degrees, besides the delay and polarity');

  const fromCurves = (sensor: number): Series | undefined => {
    const x = curves.find(Boolean)?.frequenciesHz;
    const [values, sigmas] =
      quantity.name === 'phase' ? (['phaseDeg', 'phaseSigmaDeg'] as const) : (['levelDb', 'levelSigmaDb'] as const);
    return (
      x && {
        x: [...x],
        line: (i) => x.map((_, k) => curves[i]?.[values][k] ?? null),
        margins: x.map((_, k) => Z95 * (curves[sensor]?.[sigmas][k] ?? 0)),
      }
    );
  };
  const fromBands = (sensor: number): Series => {
    const bands = update.bands.toSorted((a, b) => a.frequencyHz - b.frequencyHz);
    return {
      x: bands.map(({ frequencyHz }) => frequencyHz),
      line: (i) => bands.map(({ state, sensors }) => (state === 'acquiring' ? null : quantity.value(sensors[i]))),
      margins: bands.map(({ sensors }) => quantity.margin(sensors[sensor])),
    };
  };

  return ({ array: { description }, sensor }) => {
    if (figure.hidden) return;
    const { sensorIds } = description;
    const lines = { count: sensorIds.length, chosen: sensor, name: `Sensor ${sensorIds[sensor]}` };
    chart.showLines({ ...lines, ...(fromCurves(sensor) ?? fromBands(sensor)) }, 'No trustworthy gains');
  };
}
