import type uPlot from 'uplot';
import { clockTime, fixed, frequency, type Quantity } from '../format.js';
import { axis, colour, Frame, paddedRange, valueAxis } from './frame.js';

/** More grey lines than this add nothing but drawing time. */
const MOST_LINES = 64;
const TIME_STEPS = [
  1, 2, 5, 10, 15, 30, 60, 120, 300, 600, 1800, 3600, 7200, 21_600, 86_400, 604_800, 2_592_000, 31_536_000,
];
const DAY_SECONDS = 86_400;

export type ChartLine = (number | null)[];

export interface Lines {
  /** Rising: seconds since 1970, or hertz. */
  readonly x: number[];
  readonly count: number;
  line(index: number): ChartLine;
  /** The line drawn in bold, and what to call it. */
  readonly chosen: number;
  readonly name: string;
  /** Half of the bold line's 95% interval, drawn dashed to either side. */
  readonly margins?: ChartLine;
  /** The point to describe while none is pointed at; by default the last that has a value. */
  readonly usual?: number;
}

type Scale = Pick<Quantity, 'unit' | 'leastSpan' | 'period'>;

/** Moves each value by whole periods to lie nearest the one before. */
function unwrapped(line: ChartLine, period: number): ChartLine {
  let previous: number | undefined;
  return line.map((value) => {
    if (value === null) return null;
    previous = value + period * Math.round(((previous ?? value) - value) / period);
    return previous;
  });
}

/** A value between two gaps makes no line, so it gets a dot. */
function lonePoints({ data }: uPlot, series: number): number[] {
  const isBlank = (at: number): boolean => typeof data[series][at] !== 'number';
  return Array.from(data[0], (_, at) => at).filter((at) => !isBlank(at) && isBlank(at - 1) && isBlank(at + 1));
}

function timeLabels(ticks: number[], step: number): string[] {
  const spansDays = ticks[ticks.length - 1] - ticks[0] >= DAY_SECONDS;
  return ticks.map((seconds) => {
    const time = clockTime(seconds).slice(0, step < 60 ? 8 : 5);
    const day = new Date(1000 * seconds).toLocaleDateString('en-GB', { day: 'numeric', month: 'short' });
    return spansDays ? `${day}${step < DAY_SECONDS ? ` ${time}` : ''}` : time;
  });
}

/** Many lines in grey, and the chosen one in bold. */
export class LineChart extends Frame {
  readonly #scale: Scale;
  readonly #against: 'time' | 'frequency';

  constructor(figure: HTMLElement, scale: Scale, against: 'time' | 'frequency') {
    super(figure);
    this.#scale = scale;
    this.#against = against;
  }

  showLines({ x, count, line, chosen, name, usual, margins }: Lines, whyEmpty: string): void {
    const { unit, period } = this.#scale;
    const drawn = Math.min(count, MOST_LINES);
    const indices = [...Array.from({ length: drawn }, (_, k) => Math.floor((k * count) / drawn)), chosen];
    const lines = indices.map((index) => (period ? unwrapped(line(index), period) : line(index)));
    const bold = lines[drawn];
    const latest = bold.findLastIndex((value) => value !== null);
    const describe = (at = usual ?? latest): string => {
      const value = bold[at];
      const where = this.#against === 'time' ? clockTime(x[at]) : frequency(x[at]);
      const margin = margins?.[at] ? ` ± ${fixed(margins[at], 1)}` : '';
      return `${name}: ${value === null ? 'no value' : fixed(value, 1) + margin + unit} at ${where}`;
    };
    const edges = (margins ? [-1, 1] : []).map((side) =>
      bold.map((value, at) => (value === null ? null : value + side * (margins?.[at] ?? 0))),
    );
    if (latest < 0) this.showNothing(whyEmpty);
    else this.show([x, ...lines, ...edges], () => this.#options(drawn, edges.length), describe);
  }

  #options(greyLines: number, edges: number): Omit<uPlot.Options, 'width' | 'height'> {
    const overTime = this.#against === 'time';
    const grey: uPlot.Series = { stroke: () => colour('faint'), width: 1, points: { show: false } };
    const accent = (): string => colour('accent');
    const points: uPlot.Series.Points = {
      show: !overTime,
      filter: overTime ? lonePoints : undefined,
      size: 6,
      fill: accent,
    };
    const xAxis: uPlot.Axis = overTime
      ? { incrs: TIME_STEPS, values: (_, ticks, _axis, _space, step) => timeLabels(ticks, step) }
      : { values: (_, ticks) => ticks.map(frequency) };
    return {
      scales: {
        x: { time: false, range: (_, low, high) => [overTime ? Math.min(low, high - 5) : low, high] },
        y: { range: (_, low, high) => paddedRange(low, high, this.#scale.leastSpan) },
      },
      axes: [axis({ space: 76, ...xAxis }), valueAxis()],
      series: [
        {},
        ...Array.from({ length: greyLines }, () => ({ ...grey })),
        { stroke: accent, width: 2.5, points },
        ...Array.from({ length: edges }, () => ({ ...grey, stroke: accent, dash: [4, 3] })),
      ],
    };
  }
}
