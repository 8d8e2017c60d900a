import { constants, openSync } from 'node:fs';
import { stat } from 'node:fs/promises';
import { Socket } from 'node:net';
import type { Readable } from 'node:stream';
import { InputError } from '../../errors.js';
import { LIMITS } from '../../limits.js';
import { type ByteSource, CHUNK_BYTES, type FileBytes, fileError, openFile } from './source.js';

export const STDIN_PATH = '/dev/stdin';
/** One writer may fill several FIFOs in turn, so each must take a long turn while another is waited for. */
const FIFO_READ_AHEAD = 2 ** 24;

/** Reads a stream from its start, and never seeks. */
export function pipeBytes(name: string, input: Readable): ByteSource {
  const chunks: AsyncIterator<Buffer, undefined> = input[Symbol.asyncIterator]();
  let head = Buffer.alloc(0);
  let streamed = false;
  async function read(position: number, length: number): Promise<Buffer> {
    if (position + length > LIMITS.pipedHeaderBytes) {
      throw new InputError(
        `${name} has no samples in its first ${LIMITS.pipedHeaderBytes / 2 ** 20} MiB, the limit for a header in a pipe. Save it as a file first.`,
      );
    }
    const parts: Buffer[] = [head];
    for (let held = head.length; held < position + length; ) {
      const { value } = await chunks.next();
      if (!value) break;
      parts.push(value);
      held += value.length;
    }
    if (parts.length > 1) head = Buffer.concat(parts);
    return head.subarray(position, position + length);
  }
  async function* stream(start: number, end = Infinity): AsyncGenerator<Buffer> {
    if (streamed) throw new InputError(`${name} is a pipe, which can be read only once. Save it as a file first.`);
    streamed = true;
    try {
      let position = 0;
      for (let chunk: Buffer | undefined = head; chunk && position < end; chunk = (await chunks.next()).value) {
        const wanted = chunk.subarray(Math.max(0, start - position), end - position);
        for (let at = 0; at < wanted.length; at += CHUNK_BYTES) yield wanted.subarray(at, at + CHUNK_BYTES);
        position += chunk.length;
      }
    } finally {
      input.destroy();
    }
  }
  return { name, read, stream };
}

/** As a socket, since a blocking read would hold one of Node's four file threads, and five FIFOs would deadlock. */
function openFifo(path: string): Readable {
  try {
    const fd = openSync(path, constants.O_RDONLY | constants.O_NONBLOCK);
    const options = { fd, readable: true, writable: false, readableHighWaterMark: FIFO_READ_AHEAD };
    return new Socket(options);
  } catch (error) {
    throw fileError(path, error);
  }
}

/** Opens a file, a FIFO, or for `-` standard input. */
export async function openBytes(path: string): Promise<ByteSource | FileBytes> {
  if (path === '-' || path === STDIN_PATH) {
    if (process.stdin.isTTY) throw new InputError('Nothing is piped to standard input. Pipe a recording, or name one.');
    return pipeBytes('standard input', process.stdin);
  }
  const status = await stat(path).catch(() => undefined);
  return status?.isFIFO() ? pipeBytes(path, openFifo(path)) : openFile(path);
}
