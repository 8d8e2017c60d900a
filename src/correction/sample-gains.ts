import { hasSignal } from '../calibration/fusion/health.js';
import { InputError } from '../errors.js';
import type { TableBand } from '../files/gains/table.js';
import { LIMITS } from '../limits.js';
import { TURN } from '../linalg/angles.js';
import { type ComplexVector, fromPolar, times } from '../linalg/complex.js';
import type { GainCurve } from './gain-curve.js';
import { curveThrough, type GainJob, gainsFor, listSensors, usableBands } from './job.js';
import type { RadioCorrection, StreamFormat } from './live/types.js';

/** Samples of delay that turn the edge of the band by about 4 degrees. */
const NOTABLE_FRACTION = 0.02;

type NamedStream = StreamFormat & { readonly name: string };

/** Dividing by a dead sensor's gain would only turn its hiss into a roar. */
function sparingSilent(job: GainJob): (gains: ComplexVector) => ComplexVector {
  const bands = usableBands(job);
  const isSilent = (sensor: number): boolean => !bands.some((band) => hasSignal(band.health?.[sensor]));
  const silent = listSensors(job.table, isSilent);
  if (!silent) return (gains) => gains;
  job.warn(`These sensors had no signal when calibrated, and are left uncorrected: ${silent}.`);
  return ({ re, im }) => ({
    re: re.map((value, i) => (isSilent(i) ? 1 : value)),
    im: im.map((value, i) => (isSilent(i) ? 0 : value)),
  });
}

/** What audio is divided by, at any frequency. */
export function audioCurve(job: GainJob, { name, sampleRate }: NamedStream): GainCurve {
  const bands = usableBands(job);
  const frequencies = bands.flatMap((band) => band.frequencyHz || []);
  if (
    bands.some((band) => band.frequencyHz === 0) ||
    (frequencies.length > 0 && Math.min(...frequencies) >= sampleRate / 2)
  ) {
    throw new InputError(
      `${job.gainFile} has no gains between 0 and ${sampleRate / 2} Hz, where the audio in ${name} lies. ` +
        'Use the gains of a far-field or near-field calibration of this array.',
    );
  }
  const [spare, curve] = [sparingSilent(job), curveThrough(job, bands)];
  return (hertz) => spare(curve(hertz));
}

/** The gains at the centre: those of the nearest band within the samples, turned back by the `lags` that are taken out. */
function centreGains(
  job: GainJob,
  { name, centreHz, sampleRate }: NamedStream,
  lags: readonly number[],
): ComplexVector {
  const offsetOf = ({ frequencyHz }: TableBand): number => ((frequencyHz || Infinity) - (centreHz ?? 0)) / sampleRate;
  const [nearest] = usableBands(job).toSorted((a, b) => Math.abs(offsetOf(a)) - Math.abs(offsetOf(b)) || 0);
  const offset = offsetOf(nearest);
  if (centreHz && Math.abs(offset) < 0.5) {
    if (offset !== 0) job.warn(`The gains at ${nearest.frequencyHz} Hz are used for all of ${name}.`);
    return times(nearest.gains, fromPolar(Float64Array.from(lags, (lag) => TURN * lag * offset)));
  }
  const [centre, other] = gainsFor(job, centreHz ? [centreHz] : undefined);
  if (other) throw new InputError(`${job.gainFile} has several bands. Say where ${name} lies with --centre.`);
  return centre;
}

/** One gain a channel, and the whole samples in its delay. */
export function radioCorrection(job: GainJob, stream: NamedStream): RadioCorrection {
  const { bands, responses } = job.table;
  const delays = Array.from(bands[0].gains.re, (_, sensor) => {
    const { delaySeconds = 0, delaySigmaSeconds = 0 } = responses?.[sensor] ?? {};
    return { samples: delaySeconds * stream.sampleRate, sigma: delaySigmaSeconds * stream.sampleRate };
  });
  const lags = delays.map(({ samples, sigma }) => (sigma < 0.5 ? Math.round(samples) || 0 : 0));
  if (lags.some((lag) => Math.abs(lag) > LIMITS.receiverLag)) {
    throw new InputError(
      `${job.gainFile} has a delay of over ${LIMITS.receiverLag} samples, which is the limit. Check the sample rate of ${stream.name}.`,
    );
  }
  const left = listSensors(
    job.table,
    (i) => Math.abs(delays[i].samples - lags[i]) > NOTABLE_FRACTION && delays[i].sigma < 0.5,
  );
  if (left)
    job.warn(`These sensors are moved by whole samples only, which leaves a phase away from their band: ${left}.`);
  return { gains: sparingSilent(job)(centreGains(job, stream, lags)), lags };
}
