// An update's findings in words, for the report and the dashboard alike.

import type { BandGains } from './gain-update.js';

export interface Remark {
  readonly text: string;
  /** Why bands are not locked, and not only a notice. */
  readonly isReason: boolean;
  readonly about: readonly BandGains[];
}

/** The reasons, then the notices. Bands that say the same share a remark. */
export function remarksOf(bands: readonly BandGains[]): Remark[] {
  const gathered = (textsOf: (band: BandGains) => readonly string[], isReason: boolean): Remark[] =>
    [...new Set(bands.flatMap(textsOf))]
      .filter(Boolean)
      .map((text) => ({ text, isReason, about: bands.filter((band) => textsOf(band).includes(text)) }));
  return [...gathered(({ reason }) => [reason], true), ...gathered(({ notices = [] }) => notices, false)];
}

export function describeCheck({ name, statistic, threshold }: NonNullable<BandGains['failedCheck']>): string {
  const [found, limit] = [statistic, threshold].map((value) => Number(value.toPrecision(3)));
  return `${name}: ${found} against ${limit}`;
}
