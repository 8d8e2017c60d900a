import type { ArrayConfig, Config } from '../config/types.js';
import { messageSizes } from '../daemon/message-sizes.js';
import { LIMITS } from '../limits.js';
import { TOPICS } from '../wire/topics.js';

/** AWS IoT's, and the lowest that is common. */
const CLOUD_LIMIT_BYTES = 128 * 1024;

const kibibytes = (bytes: number): string => `${Math.ceil(bytes / 1024).toLocaleString('en')} KiB`;

/** For `check`: how large an array's retained messages get, and which of them a broker may refuse. */
export function reportSizes(array: ArrayConfig, { broker, publish }: Config): { sizes: string[]; warnings: string[] } {
  const { usual, most } = messageSizes(array);
  const topics = [
    { kind: 'gains', isOn: true, mend: 'split its bands among several arrays' },
    { kind: 'gainsJson', isOn: publish.json, mend: 'set publish.json to false' },
    { kind: 'state', isOn: publish.state, mend: 'set publish.state to false' },
  ] as const;
  const limit = broker.url ? CLOUD_LIMIT_BYTES : LIMITS.packetBytes;
  const whose = broker.url
    ? "the limit of some brokers, such as AWS IoT. Check the broker's, or"
    : "which gainlock's own clients drop:";
  const published = topics
    .filter(({ isOn }) => isOn)
    .map((topic) => ({ ...topic, name: TOPICS[topic.kind].path.replace('<array>/', '') }));
  return {
    sizes: published.map(
      ({ kind, name }) => `${name}: about ${kibibytes(usual[kind])}, and up to ${kibibytes(most[kind])}`,
    ),
    warnings: published
      .filter(({ kind }) => most[kind] > limit)
      .map(
        ({ kind, name, mend }) =>
          `${name} ${usual[kind] > limit ? 'will' : 'can'} pass ${kibibytes(limit)}, ${whose} ${mend}.`,
      ),
  };
}
