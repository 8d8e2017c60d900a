import * as Plot from '@observablehq/plot';
import { parseHTML } from 'linkedom';
import { createProgress } from '../src/cli/progress.js';

export interface Settings {
  readonly seed: number;
  readonly quick: boolean;
}

/** What an experiment adds to the page. Plots and tables are keyed by name; a claim is a sentence and whether it held. */
export interface Report {
  readonly plots?: Record<string, string>;
  readonly tables?: Record<string, string>;
  readonly claims?: Record<string, boolean>;
}

/** Okabe and Ito's colours, which readers with any colour vision can tell apart. */
export const COLOURS = ['#0072b2', '#d55e00', '#009e73', '#cc79a7', '#e69f00'];

/** Runs every case, showing progress. */
export function runCases<Case, Outcome>(label: string, cases: readonly Case[], run: (one: Case) => Outcome) {
  const progress = createProgress(label, cases.length);
  const outcomes = cases.map((one, done) => {
    progress.update(done);
    return run(one);
  });
  progress.finish();
  return outcomes;
}

export function markdownTable(header: readonly string[], rows: readonly (readonly (string | number)[])[]) {
  return [header, header.map(() => '---'), ...rows].map((cells) => `| ${cells.join(' | ')} |`).join('\n');
}

/** A standalone SVG file, on white so that it reads on a dark page too. */
export function svgOf(options: Plot.PlotOptions) {
  const { document } = parseHTML('<html></html>');
  const svg = Plot.plot({ width: 860, ...options, document });
  svg.setAttribute('xmlns', 'http://www.w3.org/2000/svg');
  svg.setAttribute('style', 'background:#fff;color:#111;font-size:13px');
  return `${svg.outerHTML}\n`;
}

export interface Cell {
  readonly column: string;
  readonly row?: string;
  /** m / n */
  readonly delta: number;
  /** s / m */
  readonly rho: number;
  readonly label: string;
  /** From 0 for pale to 1 for dark. */
  readonly shade: number;
}

/** Panels over m / n and s / m, with each cell's value written in it. */
export function phaseDiagram(cells: readonly Cell[]) {
  const distinct = <Value>(pick: (cell: Cell) => Value) => [...new Set(cells.map(pick))];
  const rows = distinct((cell) => cell.row);
  const place = { x: 'delta', y: 'rho', fx: 'column', fy: rows[0] && 'row' };
  return svgOf({
    height: 80 + 220 * rows.length,
    marginTop: 40,
    marginBottom: 46,
    marginLeft: 56,
    marginRight: rows[0] ? 40 : 10,
    padding: 0.04,
    x: {
      type: 'band',
      label: 'sensors / atoms',
      labelAnchor: 'center',
      tickFormat: (value: number) => value.toFixed(2).slice(1),
    },
    y: { type: 'band', label: 'non-zeros / sensors', reverse: true },
    fx: { label: null, domain: distinct((cell) => cell.column) },
    ...(rows[0] && { fy: { label: null, domain: rows } }),
    color: { scheme: 'blues', domain: [-0.1, 1.1], clamp: true },
    marks: [
      Plot.cell(cells, { ...place, fill: 'shade' }),
      Plot.text(cells, {
        ...place,
        text: 'label',
        fontSize: 11,
        fill: (cell: Cell) => (cell.shade > 0.55 ? '#fff' : '#111'),
      }),
      rows[0] ? Plot.axisFy({ anchor: 'right', tickRotate: 90, textAnchor: 'middle', label: null }) : null,
    ],
  });
}
