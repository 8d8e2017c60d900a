import { FLOAT32, type SampleCoding } from '../../samples/codec.js';
import { RAW_FORMATS } from '../../samples/raw-formats.js';

/** What a frame's header says. Its payload is one whole channel after another. */
export interface FrameHeader {
  readonly channels: number;
  /** In each channel. */
  readonly length: number;
  /** Undefined for a width that is not known here. */
  readonly coding: SampleCoding | undefined;
  /** Not the noise source, a test pattern or a retune. */
  readonly isAntennas: boolean;
  readonly sampleRate?: number;
  /** Counts the frames, where the protocol does. */
  readonly index?: number;
  readonly isOverdriven?: boolean;
  readonly centreHz?: number;
}

/** One version of the TCP protocol of the KrakenSDR's Heimdall server. */
export interface KrakenProtocol {
  readonly port: number;
  /** What asks for the first frame and for each further one, where frames are not pushed. */
  readonly requests?: readonly [first: string, next: string];
  readonly headerBytes: number;
  /** Between the header and the payload, for each channel: its frequency as a 32-bit float, then its gain. */
  readonly tunerBytes: number;
  /** What to check when nothing answers. */
  readonly hint: string;
  /** Undefined if the bytes do not start as a header does. */
  parse(header: Buffer): FrameHeader | undefined;
}

const CODINGS: Readonly<Record<number, SampleCoding>> = { 8: RAW_FORMATS.cu8.coding, 32: FLOAT32 };
/** Antenna data, with the server's own calibration and without. */
const ANTENNA_STATES = [4, 5];

/** By the scheme of the address. */
export const PROTOCOLS: Readonly<Record<string, KrakenProtocol>> = {
  kraken: {
    port: 5000,
    requests: ['streaming', 'IQDownload'],
    headerBytes: 1024,
    tunerBytes: 0,
    hint: 'Check that Heimdall runs with out_data_iface_type = eth, and has no other client. For version 2, use kraken2://.',
    parse(header) {
      if (header.readUInt32LE(0) !== 0x2bf7b95a) return undefined;
      return {
        isAntennas: header.readUInt32LE(4) === 0 && header.readUInt32LE(248) === 0,
        channels: header.readUInt32LE(28),
        centreHz: Number(header.readBigUInt64LE(40)),
        sampleRate: Number(header.readBigUInt64LE(56)),
        length: header.readUInt32LE(64),
        index: header.readUInt32LE(84),
        coding: CODINGS[header.readUInt32LE(100)],
        isOverdriven: header.readUInt32LE(104) !== 0,
      };
    },
  },
  kraken2: {
    port: 8091,
    headerBytes: 32,
    tunerBytes: 8,
    hint: 'Check that Heimdall is running. For version 1, use kraken://.',
    parse(header) {
      const [magic, channels, length, state, noise, , , retuning] = Array.from({ length: 8 }, (_, k) =>
        header.readUInt32BE(4 * k),
      );
      if (magic !== 0x4d434851) return undefined;
      const isAntennas = ANTENNA_STATES.includes(state) && noise === 0 && retuning === 0;
      return { channels, length, coding: CODINGS[8], isAntennas };
    },
  },
};
