import type { BandGains, GainUpdate } from './gain-update.js';

/** The same fields, with 64-bit values as decimal strings. */
export interface GainUpdateJson extends Omit<GainUpdate, 'revision' | 'timeUnixNano' | 'staleAfterUnixNano' | 'bands'> {
  readonly revision: string;
  readonly timeUnixNano: string;
  readonly staleAfterUnixNano?: string;
  readonly bands: readonly (Omit<BandGains, 'lastSequence'> & { readonly lastSequence: string })[];
}

export function gainUpdateToJson({ staleAfterUnixNano, ...update }: GainUpdate): GainUpdateJson {
  return {
    ...update,
    revision: String(update.revision),
    timeUnixNano: String(update.timeUnixNano),
    ...(staleAfterUnixNano !== undefined && { staleAfterUnixNano: String(staleAfterUnixNano) }),
    bands: update.bands.map((band) => ({ ...band, lastSequence: String(band.lastSequence) })),
  };
}

/** The inverse of `gainUpdateToJson`, for text that this program wrote. It does not validate. */
export function gainUpdateFromJson({ staleAfterUnixNano, ...json }: GainUpdateJson): GainUpdate {
  return {
    ...json,
    revision: BigInt(json.revision),
    timeUnixNano: BigInt(json.timeUnixNano),
    ...(staleAfterUnixNano !== undefined && { staleAfterUnixNano: BigInt(staleAfterUnixNano) }),
    bands: json.bands.map((band) => ({ ...band, lastSequence: BigInt(band.lastSequence) })),
  };
}
