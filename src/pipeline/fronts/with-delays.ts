import type { ReceiverDelay } from '../../calibration/types.js';
import { DECIBELS_PER_NEPER } from '../../linalg/angles.js';
import type { GainUpdate } from '../../wire/gain-update.js';

const MOST_NAMED = 8;

function noticeOf(ids: readonly string[], delays: readonly ReceiverDelay[]): string {
  const pending = ids.filter((_, i) => delays[i].isPending);
  if (pending.length === 0 && delays.every(({ delaySeconds }) => delaySeconds === 0))
    return 'The receivers may be apart in time, which takes transmitters at other frequencies to tell. The error bars allow for it.';
  if (pending.length === 0)
    return 'The receivers are apart in time. Take out the delays in the responses before dividing by these gains, as apply does.';
  const names = pending.slice(0, MOST_NAMED).join(', ') + (pending.length > MOST_NAMED ? ' and more' : '');
  return `The receivers are apart in time. These are left out until a wider or stronger signal shows by how much: ${names}.`;
}

/** The update, with the delays that were taken out of its complex samples. */
export function withDelays(update: GainUpdate, delays: readonly ReceiverDelay[] | undefined): GainUpdate {
  if (!delays) return update;
  const { sensors } = update.bands.find(({ state }) => state !== 'acquiring') ?? update.bands[0];
  const notice = noticeOf(
    sensors.map(({ id }) => id),
    delays,
  );
  return {
    ...update,
    bands: update.bands.map((band) => ({ ...band, notices: [...(band.notices ?? []), notice] })),
    responses: sensors.map(({ id, re, im }, i) => ({
      id,
      delaySeconds: delays[i].delaySeconds,
      delaySigmaSeconds: delays[i].delaySigmaSeconds,
      polarity: re < 0 ? -1 : 1,
      levelDb: DECIBELS_PER_NEPER * Math.log(Math.hypot(re, im)),
    })),
  };
}
