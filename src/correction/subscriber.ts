import { BehaviorSubject, filter, firstValueFrom } from 'rxjs';
import { InputError } from '../errors.js';
import type { ComplexVector } from '../linalg/complex.js';
import { connect } from '../mqtt/connection.js';
import type { Endpoint } from '../mqtt/link.js';
import { type BandGains, decodeGainUpdate, type GainUpdate, gainsOf } from '../wire/gain-update.js';
import { DEFAULT_PREFIX, topicOf } from '../wire/topics.js';
import { divideByGains } from './divide.js';

export interface SubscriberOptions extends Endpoint {
  readonly array: string;
  /** `gainlock` if absent. */
  readonly prefix?: string;
}

/** The part of a SnapshotBlock that correction needs. */
export interface CorrectableBlock {
  readonly samples: ArrayLike<number>;
  /** 0 if absent. */
  readonly band?: number;
  /** Every sensor, in order, if absent or empty. */
  readonly sensors?: readonly number[];
}

export interface GainSubscriber {
  /** The newest update, trustworthy or not: its states and reasons say whether `gains` is current. */
  latest(): GainUpdate | undefined;
  /** The band's newest gains that were locked or holding. */
  gains(band?: number): BandGains | undefined;
  /** Resolves once the band has such gains. Rejects if the subscriber is closed first. */
  ready(band?: number): Promise<BandGains>;
  /** The block's samples divided by those gains, or undefined while there are none. */
  correct(block: CorrectableBlock): Float32Array | undefined;
  close(): Promise<void>;
}

interface Trusted {
  readonly band: BandGains;
  readonly vector: ComplexVector;
}

function isTrustworthy({ state, sensors }: BandGains): boolean {
  const usable = sensors.every(({ re, im }) => Number.isFinite(Math.log(Math.hypot(re, im))));
  return state !== 'acquiring' && sensors.length > 0 && usable;
}

/** Gains outlast a spell of `acquiring`, but not a change of the band's frequency or sensors. */
function newestTrusted(band: BandGains, kept?: Trusted): Trusted | undefined {
  if (isTrustworthy(band)) return { band, vector: gainsOf(band) };
  const identity = ({ frequencyHz, sensors }: BandGains): string =>
    JSON.stringify([frequencyHz, sensors.map(({ id }) => id)]);
  return kept && identity(kept.band) === identity(band) ? kept : undefined;
}

/** Undefined for anything else on the topic, such as the empty message that clears it. */
function updateIn(payload: Uint8Array): GainUpdate | undefined {
  try {
    const update = decodeGainUpdate(payload);
    return update.bands.length > 0 ? update : undefined;
  } catch {
    return undefined;
  }
}

/**
 * Follows one array's gains. Rejects in plain words if the broker cannot be reached or refuses the subscription;
 * after that it reconnects by itself, and the last gains stand meanwhile.
 */
export async function subscribeToGains(options: SubscriberOptions): Promise<GainSubscriber> {
  const { array, prefix = DEFAULT_PREFIX, url, username, password, tls } = options;
  if (!array || /[+#/]/.test(array)) throw new InputError('Name one array by its id, without +, # or /.');
  const link = await connect({ url, username, password, tls });
  const state = new BehaviorSubject<{ update?: GainUpdate; trusted: (Trusted | undefined)[] }>({ trusted: [] });
  link.messages(topicOf(prefix, 'gains', { array })).subscribe({
    next: ({ payload }) => {
      const update = updateIn(payload);
      const kept = state.value.trusted;
      if (update) state.next({ update, trusted: update.bands.map((band, index) => newestTrusted(band, kept[index])) });
    },
    complete: () => state.complete(),
  });
  await link.ready();
  const { problem } = link.state();
  if (problem) {
    await link.close();
    throw new InputError(problem);
  }

  const gains = (band = 0): BandGains | undefined => state.value.trusted[band]?.band;
  return {
    latest: () => state.value.update,
    gains,
    async ready(band = 0): Promise<BandGains> {
      await firstValueFrom(state.pipe(filter(() => gains(band) !== undefined)), { defaultValue: undefined });
      const found = gains(band);
      if (!found) throw new Error(`The subscriber was closed before band ${band} of ${array} locked.`);
      return found;
    },
    correct({ samples, band = 0, sensors }): Float32Array | undefined {
      const vector = state.value.trusted[band]?.vector;
      return vector && divideByGains(samples, vector, sensors);
    },
    close: () => link.close(),
  };
}
