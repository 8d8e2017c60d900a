import { BehaviorSubject, filter, firstValueFrom } from 'rxjs';
import { InputError } from '../errors.js';
import type { ComplexVector } from '../linalg/complex.js';
import { connect } from '../mqtt/connection.js';
import type { Endpoint } from '../mqtt/link.js';
import { type BandGains, decodeGainUpdate, type GainUpdate, gainsOf } from '../wire/gain-update.js';
import { asHeld, heldBand, isStale, STALE } from '../wire/staleness.js';
import { DEFAULT_PREFIX, topicOf } from '../wire/topics.js';
import { millisecondsOf } from '../wire/uint64.js';
import { divideByGains } from './divide.js';

export interface SubscriberOptions extends Endpoint {
  readonly array: string;
  /** `gainlock` if absent. */
  readonly prefix?: string;
  /** Gives no gains while they are stale. Otherwise they stand, as `holding`. */
  readonly dropStale?: boolean;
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
  /** Whether that update has outlived its daemon's promise of another. Its bands are then never `locked`. */
  isStale(): boolean;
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

interface Heard {
  readonly update?: GainUpdate;
  readonly trusted: readonly (Trusted | undefined)[];
  /** The daemon's clock less this one's, as the last live update showed it. */
  readonly skewMs: number;
}

export function isTrustworthy({ state, sensors }: BandGains): boolean {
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
export function updateIn(payload: Uint8Array): GainUpdate | undefined {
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
  const state = new BehaviorSubject<Heard>({ trusted: [], skewMs: 0 });
  link.messages(topicOf(prefix, 'gains', { array })).subscribe({
    next: ({ payload, retained }) => {
      const update = updateIn(payload);
      if (!update) return;
      const trusted = update.bands.map((band, index) => newestTrusted(band, state.value.trusted[index]));
      const skewMs = retained ? state.value.skewMs : millisecondsOf(update.timeUnixNano) - Date.now();
      state.next({ update, trusted, skewMs });
    },
    complete: () => state.complete(),
  });
  await link.ready();
  const { problem } = link.state();
  if (problem) {
    await link.close();
    throw new InputError(problem);
  }

  const hasGoneStale = (): boolean =>
    !!state.value.update && isStale(state.value.update, Date.now() + state.value.skewMs);
  const usable = (band: number): Trusted | undefined =>
    options.dropStale && hasGoneStale() ? undefined : state.value.trusted[band];
  function gains(band = 0): BandGains | undefined {
    const found = usable(band)?.band;
    return found && hasGoneStale() ? heldBand(found, STALE) : found;
  }
  return {
    latest(): GainUpdate | undefined {
      const { update } = state.value;
      return update && hasGoneStale() ? asHeld(update, STALE) : update;
    },
    isStale: hasGoneStale,
    gains,
    async ready(band = 0): Promise<BandGains> {
      await firstValueFrom(state.pipe(filter(() => gains(band) !== undefined)), { defaultValue: undefined });
      const found = gains(band);
      if (!found) throw new Error(`The subscriber was closed before band ${band} of ${array} locked.`);
      return found;
    },
    correct({ samples, band = 0, sensors }): Float32Array | undefined {
      const vector = usable(band)?.vector;
      return vector && divideByGains(samples, vector, sensors);
    },
    close: () => link.close(),
  };
}
