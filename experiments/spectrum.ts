import { mean, range } from '../src/linalg/statistics.js';
import { markdownTable, type Report, runCases, type Settings } from './report.js';
import { SPECTRUM_SNRS, spectrumBound, spectrumTrial } from './spectrum-trial.js';

/** Table I of Chouzenoux, Pesquet and Florescu: l1, l0 and the proposed method, at each SNR. */
const PRINTED = [
  [0.4519, 0.1292, 0.0193],
  [0.4496, 0.1291, 0.01088],
  [0.448, 0.1291, 0.00614],
  [0.4471, 0.1292, 0.00348],
];

export function spectrum({ seed, quick }: Settings): Report {
  const snrs = quick ? SPECTRUM_SNRS.slice(0, 1) : SPECTRUM_SNRS;
  const cases = snrs.flatMap((snrDb) => range(quick ? 2 : 25).map((trial) => ({ snrDb, trial })));
  const trials = runCases('Spectrum', cases, ({ snrDb, trial }) => spectrumTrial(`${seed}/${snrDb}/${trial}`, snrDb));
  const rows = snrs.map((snrDb) => {
    const here = trials.filter((_, k) => cases[k].snrDb === snrDb);
    const [l1, l0, proposed, refined] = (['l1', 'l0', 'proposed', 'refined'] as const).map((method) =>
      Math.sqrt(mean(here.map((trial) => trial[method] ** 2))),
    );
    const bound = spectrumBound(snrDb);
    return { snrDb, l1, l0, proposed, refined, bound, excessDb: 20 * Math.log10(refined / bound) };
  });
  return {
    tables: {
      spectrum: markdownTable(
        [
          'SNR, dB',
          'l1',
          'l0',
          'Forward-backward',
          'Refined',
          'Bound',
          'Refined over bound, dB',
          "Paper's l1",
          "Paper's l0",
          "Paper's method",
        ],
        rows.map(({ snrDb, l1, l0, proposed, refined, bound, excessDb }, k) => [
          snrDb,
          ...[l1, l0, proposed, refined, bound].map((error) => error.toFixed(4)),
          excessDb.toFixed(1),
          ...PRINTED[k],
        ]),
      ),
    },
    claims: {
      'forward-backward beats both baselines at every SNR': rows.every(
        ({ l1, l0, proposed }) => proposed < Math.min(l1, l0),
      ),
      'once refined it is within 2 dB of the bound': rows.every(({ excessDb }) => excessDb <= 2),
    },
  };
}
