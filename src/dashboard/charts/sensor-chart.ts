import uPlot from 'uplot';
import type { SensorGain } from '../../wire/gain-update.js';
import { measurement, type Quantity } from '../format.js';
import { MARKERS } from '../symbols.js';
import { axis, colour, Frame, paddedRange, valueAxis } from './frame.js';

const LONGEST_LABEL = 8;
const SENSOR_STEPS = [1, 2, 4, 8, 16, 32, 64, 128, 256, 512, 1024];

/** Each sensor's amplitude or phase: a marker for its health, on its 95% interval. */
export class SensorChart extends Frame {
  readonly #quantity: Quantity;
  #sensors: readonly SensorGain[] = [];
  #chosen = 0;

  constructor(figure: HTMLElement, quantity: Quantity, onPick: (sensor: number) => void) {
    super(figure, onPick);
    this.#quantity = quantity;
  }

  showSensors(sensors: readonly SensorGain[], chosen: number): void {
    this.#sensors = sensors;
    this.#chosen = chosen;
    const describe = (hovered = chosen): string => {
      const gain = sensors[hovered];
      return `Sensor ${gain.id}: ${measurement(this.#quantity, gain)}${gain.health === 'ok' ? '' : ` (${gain.health})`}`;
    };
    this.show([[...sensors.keys()], sensors.map(this.#quantity.value)], () => this.#options(), describe);
  }

  #options(): Omit<uPlot.Options, 'width' | 'height'> {
    const label = (index: number): string => {
      const id = this.#sensors[index]?.id ?? '';
      return id.length > LONGEST_LABEL ? `…${id.slice(1 - LONGEST_LABEL)}` : id;
    };
    const space = (): number => 16 + 7 * Math.max(...this.#sensors.map((_, index) => label(index).length));
    return {
      scales: {
        x: { time: false, range: () => [-0.7, this.#sensors.length - 0.3] },
        y: { range: () => this.#range() },
      },
      axes: [
        axis({ incrs: SENSOR_STEPS, space, grid: { show: false }, values: (_, ticks) => ticks.map(label) }),
        valueAxis(),
      ],
      series: [{}, { paths: () => null, points: { show: false } }],
      hooks: { draw: [(plot) => this.#draw(plot)] },
    };
  }

  /** Set by the healthy sensors, so that a dead one does not flatten the rest. */
  #range(): [number, number] {
    const { value, margin, leastSpan, period = Infinity } = this.#quantity;
    const healthy = this.#sensors.filter(({ health }) => health === 'ok');
    const ends = (healthy.length > 0 ? healthy : this.#sensors).flatMap((gain) => [
      value(gain) - margin(gain),
      value(gain) + margin(gain),
    ]);
    return paddedRange(Math.max(-period / 2, Math.min(...ends)), Math.min(period / 2, Math.max(...ends)), leastSpan);
  }

  #draw(plot: uPlot): void {
    const { ctx, bbox } = plot;
    const { value, margin } = this.#quantity;
    const pitch = bbox.width / this.#sensors.length;
    const pixel = uPlot.pxRatio;
    const radius = Math.max(1.3 * pixel, Math.min(2.6 * pixel, pitch / 3));
    const heightOf = (level: number): number =>
      Math.max(bbox.top, Math.min(bbox.top + bbox.height, plot.valToPos(level, 'y', true)));

    ctx.save();
    ctx.fillStyle = colour('accent');
    ctx.globalAlpha = 0.16;
    const bandWidth = Math.max(pitch, 4 * pixel);
    ctx.fillRect(plot.valToPos(this.#chosen, 'x', true) - bandWidth / 2, bbox.top, bandWidth, bbox.height);
    ctx.globalAlpha = 1;
    for (const [index, gain] of this.#sensors.entries()) {
      const { path, tone } = MARKERS[gain.health];
      const x = plot.valToPos(index, 'x', true);
      const [top, bottom] = [heightOf(value(gain) + margin(gain)), heightOf(value(gain) - margin(gain))];
      const cap = Math.min(5 * pixel, 0.4 * pitch);
      const size = gain.health === 'ok' ? radius : 3.4 * pixel;
      ctx.fillStyle = colour(tone);
      ctx.fillRect(x - pixel / 2, top, pixel, bottom - top);
      for (const end of [top, bottom]) ctx.fillRect(x - cap, end - pixel / 2, 2 * cap, pixel);
      ctx.setTransform(size, 0, 0, size, x, heightOf(value(gain)));
      ctx.fill(new Path2D(path));
      ctx.resetTransform();
    }
    ctx.restore();
  }
}
