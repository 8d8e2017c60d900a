import { type Duplex, Transform } from 'node:stream';
import type { MqttClient } from 'mqtt';
import { LIMITS } from '../limits.js';

/** The longest topic with its length, and a packet id. */
const MAX_PUBLISH_HEADER = 2 + 65_535 + 2;
const MAX_FIXED_HEADER = 5;

/**
 * An external broker may forward 256 MB in one packet, which MQTT.js would gather in memory. This cuts such a
 * packet to just over the limit: it is still acknowledged, and the link drops it by its size and names its topic.
 */
export function truncateOversizePackets(client: MqttClient): void {
  const internals = client as unknown as { streamBuilder(client: MqttClient): Duplex };
  const build = internals.streamBuilder;
  internals.streamBuilder = (owner) => {
    const stream = build(owner);
    const pipe = stream.pipe.bind(stream);
    stream.pipe = (parser) => pipe(packetTruncator(LIMITS.packetBytes + MAX_PUBLISH_HEADER + 1)).pipe(parser);
    return stream;
  };
}

/** Passes a stream of MQTT packets, each body cut to at most `maxBytes`. */
export function packetTruncator(maxBytes: number): Transform {
  let partialHeader: Buffer | undefined;
  let toPass = 0;
  let toDrop = 0;
  return new Transform({
    transform(input: Buffer, _encoding, done): void {
      const chunk = partialHeader ? Buffer.concat([partialHeader, input]) : input;
      partialHeader = undefined;
      let from = 0;
      let at = 0;
      // Passes on all that is not yet passed, and leaves out the next bytes.
      const cut = (bytes: number): void => {
        if (at > from) this.push(chunk.subarray(from, at));
        at += bytes;
        from = at;
      };
      while (at < chunk.length) {
        if (toPass > 0) {
          const bytes = Math.min(toPass, chunk.length - at);
          toPass -= bytes;
          at += bytes;
        } else if (toDrop > 0) {
          const bytes = Math.min(toDrop, chunk.length - at);
          toDrop -= bytes;
          cut(bytes);
        } else {
          const header = readFixedHeader(chunk, at);
          if (!header) {
            partialHeader = chunk.subarray(at);
            break;
          }
          toPass = Math.min(header.bodyBytes, maxBytes);
          toDrop = header.bodyBytes - toPass;
          if (toDrop === 0) at += header.bytes;
          else {
            const type = chunk[at];
            cut(header.bytes);
            this.push(fixedHeader(type, toPass));
          }
        }
      }
      cut(0);
      done();
    },
  });
}

/** A type byte, then the body's length at seven bits a byte, lowest first. A malformed one is left to the parser. */
function readFixedHeader(chunk: Buffer, start: number): { bytes: number; bodyBytes: number } | undefined {
  let bodyBytes = 0;
  for (let bytes = 2; start + bytes <= chunk.length; bytes++) {
    const byte = chunk[start + bytes - 1];
    bodyBytes += (byte & 0x7f) << (7 * (bytes - 2));
    if (byte < 0x80) return { bytes, bodyBytes };
    if (bytes === MAX_FIXED_HEADER) return { bytes, bodyBytes: 0 };
  }
  return undefined;
}

function fixedHeader(type: number, bodyBytes: number): Buffer {
  const bytes = [type];
  let rest = bodyBytes;
  for (; rest >= 0x80; rest >>= 7) bytes.push((rest & 0x7f) | 0x80);
  return Buffer.from([...bytes, rest]);
}
