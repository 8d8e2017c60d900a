import { FLOAT32, type SampleCoding } from './codec.js';

/** Samples with no header, by the names that `--format` takes. */
export const RAW_FORMATS = {
  u8: { complex: false, coding: { type: 'unsigned', bytes: 1 } },
  s16le: { complex: false, coding: { type: 'signed', bytes: 2 } },
  s24le: { complex: false, coding: { type: 'signed', bytes: 3 } },
  's24-32le': { complex: false, coding: { type: 'signed', bytes: 4, bits: 24 } },
  s32le: { complex: false, coding: { type: 'signed', bytes: 4 } },
  f32le: { complex: false, coding: FLOAT32 },
  cu8: { complex: true, coding: { type: 'unsigned', bytes: 1, midRise: true } },
  cs8: { complex: true, coding: { type: 'signed', bytes: 1 } },
  cs16le: { complex: true, coding: { type: 'signed', bytes: 2 } },
  cf32le: { complex: true, coding: FLOAT32 },
} as const satisfies Record<string, { complex: boolean; coding: SampleCoding }>;

export type RawFormatName = keyof typeof RAW_FORMATS;
