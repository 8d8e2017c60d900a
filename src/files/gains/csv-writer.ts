import { stringify } from 'csv-stringify/sync';
import type { GainUpdate } from '../../wire/gain-update.js';
import { CURVE_LISTS } from '../../wire/response-curve.js';
import { GAIN_FILE_VERSION, toPolar } from './format.js';

/** One row for each band and sensor. A new column of numbers needs its line in csv-columns.ts too. */
function rowsOf({ bands, responses }: GainUpdate, curves: readonly string[] = []): object[] {
  return bands.flatMap((band, index) =>
    band.sensors.map((sensor, channel) => {
      const { decibels, degrees } = toPolar(sensor);
      const response = responses.at(channel);
      return {
        // The apostrophe keeps a spreadsheet from running a name as a formula.
        sensor: sensor.id.replace(/^[=+\-@#']/, "'$&"),
        channel,
        frequency_hz: band.frequencyHz,
        state: band.state,
        re: sensor.re,
        im: sensor.im,
        amplitude_db: decibels,
        phase_deg: degrees,
        amplitude_sigma_db: sensor.amplitudeSigmaDb,
        phase_sigma_deg: sensor.phaseSigmaDeg,
        health: sensor.health,
        delay_us: response && response.delaySeconds * 1e6,
        delay_sigma_us: response && response.delaySigmaSeconds * 1e6,
        polarity: response?.polarity,
        level_db: response?.levelDb,
        version: GAIN_FILE_VERSION,
        ...(curves.length > 0 && { curve: index === 0 ? curves[channel] : undefined }),
        pointing_sigma_deg: band.pointingSigmaDeg,
      };
    }),
  );
}

export function gainsToCsv(update: GainUpdate): string {
  // A sensor's curve stands once, in its first row: its points apart by spaces, and a point's five numbers by slashes.
  const curves = update.responses.flatMap(({ curve }) =>
    curve ? curve.frequenciesHz.map((_, k) => CURVE_LISTS.map((name) => curve[name][k]).join('/')).join(' ') : [],
  );
  return stringify(rowsOf(update, curves), { header: true });
}

/** One update of a history: the same rows, after its time and revision. */
export function historyToCsv(update: GainUpdate, options: { header: boolean; delimiter: string }): string {
  const time = new Date(Number(update.timeUnixNano / 1_000_000n)).toISOString();
  return stringify(
    rowsOf(update).map((row) => ({ time, revision: String(update.revision), ...row })),
    options,
  );
}
