import { InputError } from '../errors.js';
import { LIMITS } from '../limits.js';
import type { ComplexVector } from '../linalg/complex.js';
import { type GainCurve, hasSignal } from './gain-curve.js';
import { curveThrough, type GainJob, gainsFor, listSensors, usableBands } from './job.js';
import type { RadioCorrection, StreamFormat } from './live/types.js';

type NamedStream = StreamFormat & { readonly name: string };

/** Dividing by a dead sensor's gain would only turn its hiss into a roar. */
function sparingSilent(job: GainJob): (gains: ComplexVector) => ComplexVector {
  const bands = usableBands(job);
  const isSilent = (sensor: number): boolean => !bands.some((band) => hasSignal(band, sensor));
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

/** One gain a channel, that of the centre frequency, and the whole samples in each channel's delay. */
export function radioCorrection(job: GainJob, { name, centreHz, sampleRate }: NamedStream): RadioCorrection {
  const [centre, other] = gainsFor(job, centreHz ? [centreHz] : undefined);
  if (other) throw new InputError(`${job.gainFile} has several bands. Say where ${name} lies with --centre.`);
  const lags = Array.from(centre.re, (_, sensor) => {
    const { delaySeconds = 0, delaySigmaSeconds = 0 } = job.table.responses?.[sensor] ?? {};
    return delaySigmaSeconds * sampleRate < 0.5 ? Math.round(delaySeconds * sampleRate) || 0 : 0;
  });
  if (lags.some((lag) => Math.abs(lag) > LIMITS.receiverLag)) {
    throw new InputError(
      `${job.gainFile} has a delay of over ${LIMITS.receiverLag} samples, which is the limit. Check the sample rate of ${name}.`,
    );
  }
  return { gains: sparingSilent(job)(centre), lags };
}
