import * as Plot from '@observablehq/plot';
import type { ComplexVector } from '../src/linalg/complex.js';
import type { SolverOptions } from '../src/linalg/solver.js';
import { mean, median, range, sum } from '../src/linalg/statistics.js';
import { l1Norm } from '../src/linalg/vectors.js';
import { kalmanAitken, kalmanPlain } from '../src/recovery/kalman/as-published.js';
import { kalman } from '../src/recovery/kalman/convergent.js';
import { type Constraint, createConstraint } from '../src/recovery/l1/constraint.js';
import { primalDual } from '../src/recovery/l1/primal-dual.js';
import { recoveryProblem, relativeError, rmse } from './problems.js';
import { COLOURS, markdownTable, phaseDiagram, type Report, runCases, type Settings, svgOf } from './report.js';

const SOLVERS = {
  'kalman-plain': kalmanPlain,
  'kalman-plain, tuned': (constraint: Constraint, snapshot: ComplexVector, options: SolverOptions<ComplexVector>) =>
    kalmanPlain(constraint, snapshot, {
      ...options,
      reduction: 0.9,
      decay: 3 / Number(options.maxIterations),
      measurementVariance: 20,
    }),
  'kalman-aitken': kalmanAitken,
  kalman,
  'primal-dual': primalDual,
};

const EXAMPLES = [
  { name: '80 x 128, s = 5', size: [80, 128, 5], maxIterations: 1000, paper: '2.1e-6' },
  { name: '160 x 256, s = 15', size: [160, 256, 15], maxIterations: 3000, paper: '1.6e-5' },
] as const;
const TARGET_RMSE = 2.1e-6;
const POINTS_PER_CURVE = 200;

function convergenceTrial(seed: string, { name, size: [m, n, s], maxIterations }: (typeof EXAMPLES)[number]) {
  const { matrix, signal, snapshot } = recoveryProblem(seed, m, n, s);
  const constraint = createConstraint(matrix);
  return Object.entries(SOLVERS).map(([method, solve]) => {
    const curve: { example: string; method: string; iteration: number; rmse: number; norm: number }[] = [];
    const observe = (x: ComplexVector, iteration: number) => {
      if (iteration > 1 && iteration % (maxIterations / POINTS_PER_CURVE) !== 0) return;
      curve.push({ example: name, method, iteration, rmse: rmse(x, signal), norm: l1Norm(x) / l1Norm(signal) });
    };
    return {
      example: name,
      method,
      curve,
      rmse: rmse(solve(constraint, snapshot, { maxIterations, observe }).estimate, signal),
    };
  });
}

function curvePlot(runs: ReturnType<typeof convergenceTrial>) {
  const points = runs.flatMap(({ curve }) =>
    curve.flatMap((point) => [
      { ...point, measure: 'RMSE', value: point.rmse },
      { ...point, measure: 'relative excess of the l1 norm', value: Math.abs(point.norm - 1) },
    ]),
  );
  const line = { x: 'iteration', y: 'value', z: 'method', fx: 'measure' };
  return svgOf({
    height: 380,
    marginLeft: 56,
    marginRight: 150,
    marginTop: 36,
    marginBottom: 44,
    fx: { label: null, padding: 0.4 },
    x: { label: `iteration, at ${runs[0].example}`, labelAnchor: 'center', ticks: 3 },
    y: { type: 'log', label: null, insetBottom: 12, grid: true, ticks: 7, tickFormat: '.0e' },
    color: { domain: Object.keys(SOLVERS), range: COLOURS },
    marks: [
      Plot.line(points, { ...line, stroke: 'method' }),
      Plot.text(points, Plot.selectLast({ ...line, text: 'method', fill: 'method', textAnchor: 'start', dx: 4 })),
    ],
  });
}

/** The second paper's two examples: its Figures 1 and 2. */
export function kalmanConvergence({ seed, quick }: Settings): Report {
  const examples = quick ? EXAMPLES.slice(0, 1) : EXAMPLES;
  const cases = examples.flatMap((example) => range(quick ? 1 : 10).map((trial) => ({ example, trial })));
  const trials = runCases('Kalman convergence', cases, ({ example, trial }) =>
    convergenceTrial(`${seed}/${trial}`, example),
  );
  const errors = (method: string, name: string) =>
    trials
      .flat()
      .filter((run) => run.method === method && run.example === name)
      .map((run) => run.rmse);
  const summary = (values: number[]) => `${median(values).toExponential(1)} (${Math.max(...values).toExponential(1)})`;
  const rows = Object.keys(SOLVERS).map((method) => [
    method,
    ...examples.map(({ name }) => summary(errors(method, name))),
  ]);
  return {
    plots: Object.fromEntries(
      examples.map((example) => [
        `kalman-convergence-${example.size[0]}`,
        curvePlot(trials[cases.findIndex((one) => one.example === example)]),
      ]),
    ),
    tables: {
      'kalman-convergence': markdownTable(
        ['RMSE: median (worst)', ...examples.map(({ name, maxIterations }) => `${name}, ${maxIterations} iterations`)],
        [["The paper's Algorithm 2", ...examples.map(({ paper }) => paper)], ...rows],
      ),
    },
    claims: Object.fromEntries(
      ['kalman', 'primal-dual'].map((method) => [
        `${method} reaches an RMSE of ${TARGET_RMSE.toExponential()} in every trial`,
        examples.every(({ name }) => Math.max(...errors(method, name)) <= TARGET_RMSE),
      ]),
    ),
  };
}

const COMPARED = ['kalman-aitken', 'kalman', 'primal-dual'] as const;
const ATOMS = 128;

function comparisonTrial(seed: string, delta: number, rho: number, maxIterations: number) {
  const sensors = delta * ATOMS;
  const { matrix, signal, snapshot } = recoveryProblem(seed, sensors, ATOMS, Math.round(rho * sensors));
  const constraint = createConstraint(matrix);
  constraint.nullSpace();
  return COMPARED.map((method) => {
    const before = process.cpuUsage();
    const { estimate, iterations } = SOLVERS[method](constraint, snapshot, { maxIterations });
    const { user, system } = process.cpuUsage(before);
    return { method, delta, rho, iterations, ms: (user + system) / 1000, error: relativeError(estimate, signal) };
  });
}

/** Error and time against Chambolle-Pock over m / n and s / m: its Figures 3 to 8. */
export function kalmanComparison({ seed, quick }: Settings): Report {
  const deltas = quick ? [0.5, 0.875] : range(7).map((k) => (k + 1) / 8);
  const rhos = quick ? [0.1, 0.8] : range(8).map((k) => (k + 1) / 10);
  const places = deltas.flatMap((delta) => rhos.map((rho) => ({ delta, rho })));
  const cases = places.flatMap((place) => range(quick ? 1 : 8).map((trial) => ({ ...place, trial })));
  const runs = runCases('Kalman against Chambolle-Pock', cases, ({ delta, rho, trial }) =>
    comparisonTrial(`${seed}/${delta}/${rho}/${trial}`, delta, rho, quick ? 300 : 1000),
  ).flat();

  const cells = COMPARED.flatMap((column) =>
    places.flatMap(({ delta, rho }) => {
      const here = runs.filter((run) => run.method === column && run.delta === delta && run.rho === rho);
      const exponent = Math.log10(median(here.map((run) => run.error)));
      const ms = mean(here.map((run) => run.ms));
      return [
        {
          column,
          delta,
          rho,
          row: 'log10 of the relative error',
          label: String(Math.round(exponent)),
          shade: -exponent / 12,
        },
        { column, delta, rho, row: 'milliseconds', label: ms.toFixed(0), shade: ms / 120 },
      ];
    }),
  );
  const microseconds = (method: string, delta: number) => {
    const here = runs.filter((run) => run.method === method && run.delta === delta);
    return ((1000 * sum(here.map((run) => run.ms))) / sum(here.map((run) => run.iterations))).toFixed(0);
  };
  return {
    plots: { 'kalman-comparison': phaseDiagram(cells.toSorted((a, b) => a.row.localeCompare(b.row))) },
    tables: {
      'kalman-time': markdownTable(
        ['Microseconds an iteration, at m / n of', ...deltas.map(String)],
        COMPARED.map((method) => [method, ...deltas.map((delta) => microseconds(method, delta))]),
      ),
    },
  };
}
