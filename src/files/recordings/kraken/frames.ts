import { InputError } from '../../../errors.js';
import { LIMITS } from '../../../limits.js';
import type { SampleCoding } from '../../samples/codec.js';
import type { Warn } from '../../text.js';
import type { FrameHeader, KrakenProtocol } from './protocols.js';

/** A connection to the server. */
export interface Wire {
  readonly name: string;
  /** Returns fewer bytes than asked for only at the end. They are valid until the next call. */
  take(count: number): Promise<Buffer>;
  send(text: string): void;
}

export interface Frame extends FrameHeader {
  readonly coding: SampleCoding;
  readonly centreHz: number;
  /** Valid until the next frame is asked for. */
  readonly payload: Buffer;
}

function payloadBytes(name: string, { channels, length, coding }: FrameHeader): number {
  if (length > 0 && !coding)
    throw new InputError(`${name} sends samples of neither 8 nor 32 bits. Check its firmware.`);
  const bytes = 2 * channels * length * (coding?.bytes ?? 0);
  if (channels <= LIMITS.sensors && bytes <= LIMITS.krakenFrameBytes) return bytes;
  throw new InputError(
    `${name} sends frames of ${length} samples in ${channels} channels, over the limit of ${LIMITS.krakenFrameBytes / 2 ** 20} MiB or ${LIMITS.sensors} channels. Make its frames shorter.`,
  );
}

function centreOf(name: string, { centreHz, channels }: FrameHeader, tuners: Buffer): number {
  // Seven digits undo the rounding to single precision.
  const each = (k: number): number => Number(tuners.readFloatLE((k * tuners.length) / channels).toPrecision(7));
  const [first, ...others] = centreHz === undefined ? Array.from({ length: channels }, (_, k) => each(k)) : [centreHz];
  if (first > 0 && first < Infinity && others.every((hertz) => hertz === first)) return first;
  throw new InputError(
    `${name} has its tuners at ${[first, ...others].slice(0, 8).join(', ')} Hz. Tune them all to one frequency.`,
  );
}

/** The frames that hold antenna data, until the server hangs up. */
export async function* antennaFrames(
  wire: Wire,
  protocol: KrakenProtocol,
  warn?: Warn,
): AsyncGenerator<Frame, undefined> {
  const { name, take, send } = wire;
  const { requests, headerBytes, tunerBytes } = protocol;
  if (requests) send(requests[0]);
  for (let due: number | undefined; ; ) {
    const bytes = await take(headerBytes);
    if (bytes.length === 0) return;
    if (bytes.length < headerBytes) break;
    const header = protocol.parse(bytes);
    if (!header) throw new InputError(`${name} does not send a KrakenSDR's frames. ${protocol.hint}`);
    const { channels, coding, index, isAntennas, isOverdriven } = header;
    const size = tunerBytes * channels + payloadBytes(name, header);
    const body = await take(size);
    if (body.length < size) break;
    // The next frame is on its way while this one is used.
    if (requests) send(requests[1]);
    if (due !== undefined && index !== undefined && index > due)
      warn?.(`${name} dropped frames, so the stream has gaps. Use a faster link, or a lower sample rate.`);
    due = index === undefined ? undefined : index + 1;
    const [tuners, payload] = [body.subarray(0, tunerBytes * channels), body.subarray(tunerBytes * channels)];
    if (!isAntennas) warn?.(`${name} is calibrating or retuning. Frames that are not from its antennas are left out.`);
    if (!isAntennas || !coding || payload.length === 0) continue;
    if (isOverdriven) warn?.(`${name} is overdriven, which makes its levels wrong. Turn its gain down.`);
    yield { ...header, coding, centreHz: centreOf(name, header, tuners), payload };
  }
  warn?.(`${name} hung up within a frame, which was left out.`);
  return undefined;
}
