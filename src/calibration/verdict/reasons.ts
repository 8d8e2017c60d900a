import { DEGREE } from '../../linalg/angles.js';
import type { ModelSpec } from '../../models/spec.js';
import type { Notice } from '../checks/failure.js';
import { nearAdvice } from './region.js';

export const FROZEN = 'frozen by an operator; send a resume request to follow the gains again';
/** What was found, and what to try. */
export function reasonFor(found: Notice, model: ModelSpec): string {
  const [matrix, spherical] = [model.type === 'matrix', model.type === 'near-field'];
  const list = matrix ? "matrix's rows" : 'geometry';
  switch (found.cause) {
    case 'idle':
      return found.reason;
    case 'offsets':
      return offsetNotice(found.strongest);
    case 'sky-not-found':
      return 'the sources in the sky file have not been recognised, so they do not anchor the gains; check their directions and times';
    case 'reference-unheard':
      return 'the reference has not been heard, so it does not fix the bearings; check its time and its frequency';
    case 'reference-absent':
      return `the reference is not there: ${found.share === undefined ? 'too few' : `only ${Math.floor(100 * found.share)}%`} of its snapshots have their strongest source in one place; make it the loudest, keep it still, or check its time and its frequency`;
    case 'reference-lost':
      return 'the array has changed since the reference was heard, so that no longer fixes the bearings; anchor it again';
    case 'reference-denied':
      return `the reference is set aside: the other sources put it ${Math.round(found.cosines / DEGREE)} degrees from where it is said to be; check its bearing, which runs clockwise from +y`;
    case 'untried':
    case 'no-data':
      return 'too few usable readings: they are missing, zero or constant; check the sensors, or raise batch.size';
    case 'clipped':
      return `${Math.ceil(100 * found.share)}% of the readings are clipped; turn the gain or the source down`;
    case 'no-signal':
      return matrix
        ? 'no sparse signal stands out from the noise: the sensors hear nothing in common; check the signal'
        : 'no source stands out from the noise: the sensors hear nothing in common; make a louder one, or check the frequency';
    case 'faint':
      return 'something is heard, but no source stands out in any one snapshot; make it louder, or have fewer sources at once';
    case 'one-source':
      return matrix
        ? 'every snapshot is the same signal, which any gains would explain; vary the signal'
        : 'there is only one fixed source, to within half a beam, and any gains would explain it; move it, add another, or declare it as a reference';
    case 'too-small':
      return 'the source moves, but at this frequency the array is too small to tell its places apart; use a higher frequency, or check the units';
    case 'misfit':
      return matrix
        ? 'the signals are not sparse in this matrix; check its row order, and that it is not conjugated'
        : `the sources do not fit the geometry, or are too few to test it; check the channel order, the units, the speed${spherical ? ', the region' : ''} and the frequency, or add sources in other places`;
    case 'swapped':
      return `channels ${found.channels.map((channel) => channel + 1).join(' and ')} (counting from 1) are swapped: the data fit with the two exchanged; mend the channel order, in the cables or in the ${list}`;
    case 'reordered':
      return orderAdvice(found.order);
    case 'scaled':
      return sizeAdvice(found.factor);
    case 'misplaced':
      return `the microphone on channel ${found.channel + 1} (counting from 1) is at least ${Math.round(1000 * found.metres)} mm from where the geometry puts it, and the others fit; mend its row, or write a new table with gainlock survey`;
    case 'copied':
      return `channel ${found.channels[1] + 1} (counting from 1) is a copy of channel ${found.channels[0] + 1}, and no sensor of its own; check the recorder's routing, or choose the real ones with --channels`;
    case 'exchanged':
      return `channels ${found.channels.map((channel) => channel + 1).join(' and ')} (counting from 1) changed places during the stream: each now has the other's response. The gains follow the channels, but bearings will be wrong unless the geometry does too`;
    case 'pair-on-trust':
      return 'two sensors cannot show a change in their phase, so it is as the reference left it; anchor them again after any restart or retune';
    case 'pair':
      return 'two sensors cannot be calibrated blind without reverberation, as any phase between them is also a direction; declare a source at a known bearing, with --reference-bearing or gainlock anchor';
    case 'shifted':
      return `the sensor list is off by one: the data fit if each sensor is on the channel ${found.by > 0 ? 'after' : 'before'} its own; mend the channel order, and number the sensors from 0`;
    case 'near':
      return `the sources are too near for a far-field model${model.type === 'matrix' ? '' : nearAdvice(model, found)}`;
    case 'shadow':
      return 'the levels change smoothly across the array, as the scene makes them and sensors do not: a body or a baffle shadows some, or sources are close; use sources from all sides, or an echoing room';
    case 'clocks':
      return `the clock of channels ${listChannels(found.channels)} (counting from 1) runs ${Number(Math.abs(found.ppm).toPrecision(2))} ppm ${found.ppm > 0 ? 'fast' : 'slow'} against the others', so no fixed gains are right; give the recorders one clock, or resample`;
    case 'rough':
      return 'the data fit, but leave the gains too uncertain to use; make the sources louder, or add some in other places';
    case 'undetermined':
      return 'the sources seen so far leave some of the gains free; add sources that reach every sensor, from other places';
    case 'uncorrelated':
      return 'the sensors show no correlation above the noise so far; wait for more data, or check the signal and the frequency';
    case 'gathering':
      return 'the sensors are correlated, but that does not yet fix the gains closely enough; wait for more data, or add sources in other places';
    case 'no-waves':
      return `the sensors are correlated, but not as by sources in this geometry; check for crosstalk, and check the channel order, the units, the speed${spherical ? ', the region' : ''} and the frequency`;
    case 'too-few-pairs':
      return 'there are too few pairs of sensors to test the gains on their correlations alone; add sensors, or list the sources in a sky file';
    case 'changed':
      return 'the latest snapshots do not fit the gains that the earlier ones do; the array may just have changed';
  }
}

function orderAdvice(order: readonly number[]): string {
  const moved = order.flatMap((channel, sensor) => (channel === sensor ? [] : sensor + 1));
  const what =
    moved.length === 2
      ? `channels ${moved.join(' and ')} (counting from 1) are swapped`
      : "the channels are not in the geometry's order";
  return `${what}: the sound fits with --channels ${order.map((channel) => channel + 1).join(',')}; use that, or mend the channel order in the cables or in the geometry`;
}

/** The numbers of a table in each of these units are so many times too large, if they are read as metres. */
const UNITS = { mm: 1000, cm: 100, in: 39.37, ft: 3.281 };

function sizeAdvice(factor: number): string {
  const unit = Object.entries(UNITS).find(([, size]) => Math.abs(Math.log(factor / size)) < 0.3)?.[0];
  const how = `${Number(Math.max(factor, 1 / factor).toPrecision(2))} times too ${factor > 1 ? 'large' : 'small'}`;
  return `the geometry has the right shape, and is about ${how}; ${unit ? `its numbers look like ${unit}, so give --units ${unit}, or the same in the config` : 'check its unit, and the speed of sound'}`;
}

/** `strongest` is the largest offset's power over that of the rest of its channel. */
function offsetNotice(strongest: number): string {
  const decibels = Math.round(10 * Math.log10(strongest));
  return `constant offsets were removed from the channels; the largest is ${Math.abs(decibels)} dB ${decibels < 0 ? 'below' : 'above'} its signal`;
}

/** From 1, with runs shortened: 1, 3, 9-16. */
function listChannels(channels: readonly number[]): string {
  const firsts = channels.filter((channel) => !channels.includes(channel - 1));
  const lasts = channels.filter((channel) => !channels.includes(channel + 1));
  return firsts.map((first, k) => (first === lasts[k] ? `${first + 1}` : `${first + 1}-${lasts[k] + 1}`)).join(', ');
}
