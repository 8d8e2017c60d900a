import type { GainUpdateJson } from '../../wire/gain-update-json.js';
import type { ArrayDescription } from '../../wire/messages.js';

/** A `Part`, with null for a reading that is missing. */
export interface StoredPart {
  readonly readings: readonly (number | null)[];
  readonly share: number;
}

export interface BandSample {
  /** What the beam is drawn from, and where it was taken. */
  readonly beam: readonly StoredPart[];
  readonly caption: string;
  /** What the sources' places are drawn from. */
  readonly sources: readonly StoredPart[];
}

/** Everything that a report's page shows. */
export interface ReportData {
  readonly recording: string;
  readonly description: ArrayDescription;
  readonly update: GainUpdateJson;
  readonly verdict: string;
  readonly steps: readonly string[];
  readonly samples: readonly BandSample[];
}
