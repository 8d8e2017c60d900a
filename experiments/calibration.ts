import * as Plot from '@observablehq/plot';
import { type Random, randomGains } from '../simulators/index.js';
import { mean, median, quantile, range } from '../src/linalg/statistics.js';
import { CALIBRATION_METHODS, calibrationTrial } from './calibration-trial.js';
import { calibrationProblem, paperGains } from './problems.js';
import { COLOURS, markdownTable, phaseDiagram, type Report, runCases, type Settings, svgOf } from './report.js';

const SETTING = { atoms: 100, snapshots: 100, snrDb: 30 };
const RECOVERED = 0.95;

/** The first paper's Figures 1 and 2, with our default beside them. */
export function psiBoxes({ seed, quick }: Settings): Report {
  const sizes = quick ? [50] : [40, 50, 60, 70];
  const cases = sizes.flatMap((sensors) => range(quick ? 3 : 100).map((trial) => ({ sensors, trial })));
  const trials = runCases('psi', cases, ({ sensors, trial }) => ({
    sensors,
    ...calibrationTrial(
      calibrationProblem(`${seed}/${sensors}/${trial}`, { ...SETTING, sensors, sparsity: sensors / 5 }),
    ),
  }));
  const rows = sizes.map((sensors) => {
    const here = trials.filter((trial) => trial.sensors === sensors);
    const [convex, cg, ours] = CALIBRATION_METHODS.map((method) => here.map((trial) => trial[method]));
    return { sensors, convex, cg, ours, locks: `${here.filter(({ locked }) => locked).length} of ${here.length}` };
  });
  const summary = (values: number[]) => {
    const [low, middle, high] = [0.25, 0.5, 0.75].map((share) => quantile(values, share).toFixed(3));
    return `${middle} (${low} to ${high})`;
  };
  const points = trials.flatMap((trial) =>
    CALIBRATION_METHODS.map((method) => ({ ...trial, method, psi: trial[method] })),
  );
  const boxes = svgOf({
    height: 380,
    marginTop: 40,
    fx: { label: null, tickFormat: (sensors: number) => `m = ${sensors}, s = ${sensors / 5}` },
    x: { label: null, domain: CALIBRATION_METHODS },
    y: { label: 'psi', domain: [0, 1], grid: true },
    color: { domain: CALIBRATION_METHODS, range: COLOURS },
    marks: [Plot.boxY(points, { fx: 'sensors', x: 'method', y: 'psi', fill: 'method', fillOpacity: 0.6, r: 2 })],
  });
  return {
    plots: { psi: boxes },
    tables: {
      psi: markdownTable(
        ['m', 's', 'Convex: median (quartiles)', 'CG', 'Default', 'Default locked'],
        rows.map(({ sensors, convex, cg, ours, locks }) => [
          sensors,
          sensors / 5,
          ...[convex, cg, ours].map(summary),
          locks,
        ]),
      ),
    },
    claims: {
      'CG beats the convex program at every size': rows.every(({ convex, cg }) => median(cg) > median(convex)),
      'the default has a median psi of at least 0.99 at every size': rows.every(({ ours }) => median(ours) >= 0.99),
    },
  };
}

const GAINS = {
  "the paper's gains": paperGains,
  'gains within 30 degrees': (random: Random, sensors: number) => randomGains(random, sensors),
};

/** The probability of recovery over m / n and s / m, which the paper leaves as future work. */
export function calibrationTransition({ seed, quick }: Settings): Report {
  const deltas = quick ? [0.4] : [0.2, 0.4, 0.6, 0.8];
  const rhos = quick ? [0.1] : [0.1, 0.25, 0.4, 0.55];
  const places = Object.entries(GAINS).flatMap(([row, drawGains]) =>
    deltas.flatMap((delta) => rhos.map((rho) => ({ row, drawGains, delta, rho }))),
  );
  const cases = places.flatMap((place) => range(quick ? 1 : 5).map((trial) => ({ place, trial })));
  const trials = runCases('Phase transition', cases, ({ place: { drawGains, delta, rho }, trial }) => {
    const sensors = Math.round(delta * SETTING.atoms);
    const setting = { ...SETTING, sensors, sparsity: Math.round(rho * sensors) };
    return calibrationTrial(calibrationProblem(`${seed}/${delta}/${rho}/${trial}`, setting, drawGains));
  });
  const cells = places.flatMap((place) =>
    CALIBRATION_METHODS.map((column) => {
      const shade = mean(
        trials.filter((_, k) => cases[k].place === place).map((trial) => Number(trial[column] >= RECOVERED)),
      );
      return { ...place, column, shade, label: `${Math.round(100 * shade)}%` };
    }),
  );
  return { plots: { 'calibration-transition': phaseDiagram(cells) } };
}
