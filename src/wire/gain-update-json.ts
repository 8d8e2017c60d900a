import type { BandGains, GainUpdate } from './gain-update.js';

/** The same fields, with 64-bit values as decimal strings. */
export interface GainUpdateJson extends Omit<GainUpdate, 'revision' | 'timeUnixNano' | 'bands'> {
  readonly revision: string;
  readonly timeUnixNano: string;
  readonly bands: readonly (Omit<BandGains, 'lastSequence'> & { readonly lastSequence: string })[];
}

export function gainUpdateToJson(update: GainUpdate): GainUpdateJson {
  return {
    ...update,
    revision: String(update.revision),
    timeUnixNano: String(update.timeUnixNano),
    bands: update.bands.map((band) => ({ ...band, lastSequence: String(band.lastSequence) })),
  };
}

/** The inverse of `gainUpdateToJson`, for text that this program wrote. It does not validate. */
export function gainUpdateFromJson(json: GainUpdateJson): GainUpdate {
  return {
    ...json,
    revision: BigInt(json.revision),
    timeUnixNano: BigInt(json.timeUnixNano),
    bands: json.bands.map((band) => ({ ...band, lastSequence: BigInt(band.lastSequence) })),
  };
}
