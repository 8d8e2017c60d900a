import { once } from 'node:events';
import { connect } from 'node:net';
import { messageOf } from '../../../errors.js';
import type { Wire } from './frames.js';

/** The server sends frames even while it calibrates, so a longer silence is a dead link. */
const SILENCE_MS = 30_000;
const HANG_UPS = ['ECONNRESET', 'EPIPE'];

/** Connects over TCP. `hint` says what to check if that fails. */
export async function openWire(
  name: string,
  host: string,
  port: number,
  hint: string,
): Promise<Wire & { close(): void }> {
  const socket = connect({ host, port, noDelay: true });
  async function awaited<Value>(work: Promise<Value>): Promise<Value> {
    const alarm = setTimeout(() => socket.destroy(new Error(`nothing came for ${SILENCE_MS / 1000} s`)), SILENCE_MS);
    try {
      return await work;
    } catch (error) {
      throw new Error(
        `${name} does not answer (${messageOf(error) || (error as NodeJS.ErrnoException).code}). ${hint}`,
      );
    } finally {
      clearTimeout(alarm);
    }
  }
  await awaited(once(socket, 'connect'));
  // The reader meets any error when it next asks.
  socket.on('error', () => {});
  const chunks: AsyncIterator<Buffer, undefined> = socket[Symbol.asyncIterator]();
  const next = (): Promise<Buffer | undefined> =>
    chunks.next().then(
      ({ value }) => value,
      (error) => (HANG_UPS.includes(error.code) ? undefined : Promise.reject(error)),
    );
  let rest: Buffer | undefined = Buffer.alloc(0);
  // A frame is tens of megabytes, which take longer to get from the system than to fill.
  let space = Buffer.alloc(0);
  async function take(count: number): Promise<Buffer> {
    if (space.length < count) space = Buffer.allocUnsafeSlow(count);
    const bytes = space.subarray(0, count);
    let filled = 0;
    while (rest) {
      const copied = rest.copy(bytes, filled);
      filled += copied;
      rest = rest.subarray(copied);
      if (filled === count) break;
      rest = await awaited(next());
    }
    return bytes.subarray(0, filled);
  }
  return {
    name,
    take,
    send: (text) => void (socket.writable && socket.write(text)),
    close: () => void socket.destroy(),
  };
}
