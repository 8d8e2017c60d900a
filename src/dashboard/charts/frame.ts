import uPlot from 'uplot';
import { find, setText } from '../dom.js';
import { fixed } from '../format.js';

const FONT = '11px system-ui, sans-serif';
const darkScheme = matchMedia('(prefers-color-scheme: dark)');

/** A colour of the style sheet, in the current scheme. */
export function colour(name: string): string {
  return getComputedStyle(document.documentElement).getPropertyValue(`--${name}`);
}

export function axis(options: uPlot.Axis = {}): uPlot.Axis {
  const grid = { stroke: () => colour('line'), width: 1 };
  return { font: FONT, stroke: () => colour('muted'), grid, ticks: { show: false }, size: 24, ...options };
}

export function valueAxis(): uPlot.Axis {
  const digits = (step: number): number => String(step).split('.')[1]?.length ?? 0;
  return axis({
    size: 42,
    space: 26,
    values: (_, ticks, _axis, _space, step) => ticks.map((tick) => fixed(tick, digits(step))),
  });
}

export function paddedRange(low: number, high: number, leastSpan: number): [number, number] {
  const half = 0.56 * Math.max(high - low, leastSpan);
  return [(low + high) / 2 - half, (low + high) / 2 + half];
}

/** A figure's chart. It follows the figure's size and the colour scheme, and keeps a line of text about the data. */
export class Frame {
  readonly #box: HTMLElement;
  readonly #output: HTMLElement;
  #plot?: uPlot;
  #describe: (hovered?: number) => string = () => '';

  constructor(figure: HTMLElement, onPick?: (index: number) => void) {
    this.#box = find('.plot', figure);
    this.#output = find('output', figure);
    // An output is announced whenever it changes, which live data would do without end.
    this.#output.ariaLive = 'off';
    this.#box.role = 'img';
    this.#box.ariaLabel = `Chart: ${find('h3', figure).firstChild?.textContent}`;
    this.#box.addEventListener('click', (event) => {
      const plot = this.#plot;
      if (plot) onPick?.(plot.posToIdx(event.clientX - plot.over.getBoundingClientRect().left));
    });
    new ResizeObserver(() => this.#plot?.setSize(this.#size())).observe(this.#box);
    darkScheme.addEventListener('change', () => this.#plot?.redraw());
  }

  showNothing(why: string): void {
    this.#box.dataset.empty = why;
    setText(this.#output, '');
  }

  /** `options` is called only when the number of series changes. */
  show(
    data: uPlot.AlignedData,
    options: () => Omit<uPlot.Options, 'width' | 'height'>,
    describe: (hovered?: number) => string,
  ): void {
    delete this.#box.dataset.empty;
    this.#describe = describe;
    if (this.#plot?.series.length === data.length) {
      this.#plot.setData(data);
    } else {
      this.#plot?.destroy();
      const cursor = { y: false, points: { show: false }, drag: { x: false, y: false } };
      const plugins = [{ hooks: { setCursor: () => this.#readOut() } }];
      const shared = { ...this.#size(), legend: { show: false }, cursor, plugins };
      this.#plot = new uPlot({ ...shared, padding: [6, 22, 0, 0], ...options() }, data, this.#box);
    }
    this.#readOut();
  }

  #readOut(): void {
    const hovered = this.#plot?.cursor.idx ?? Infinity;
    setText(this.#output, this.#describe(hovered < (this.#plot?.data[0].length ?? 0) ? hovered : undefined));
  }

  #size(): { width: number; height: number } {
    return { width: this.#box.clientWidth, height: this.#box.clientHeight };
  }
}
