export const DEFAULT_PREFIX = 'gainlock';

/** Every topic: where it lies under the prefix, and how it is sent. `<name>` is a node, request, model or daemon. */
export const TOPICS = {
  /** `SnapshotBlock` */
  snapshots: { path: '<array>/snapshots/<name>', qos: 1, retain: false },
  /** `SampleBlock` */
  samples: { path: '<array>/samples/<name>', qos: 1, retain: false },
  /** `CovarianceBlock` */
  covariances: { path: '<array>/covariances/<name>', qos: 1, retain: false },
  /** `SnapshotBlock`, as the daemon makes it of samples. */
  framed: { path: '<array>/framed', qos: 0, retain: false },
  /** `GainUpdate` */
  gains: { path: '<array>/gains', qos: 1, retain: true },
  /** `GainUpdateJson` */
  gainsJson: { path: '<array>/gains/json', qos: 1, retain: true },
  /** `SnapshotBlock` */
  corrected: { path: '<array>/corrected', qos: 0, retain: false },
  /** `SampleBlock` */
  correctedSamples: { path: '<array>/corrected/samples', qos: 0, retain: false },
  /** `SourcesMessage` */
  sources: { path: '<array>/sources', qos: 0, retain: false },
  /** `ArrayStatus` */
  status: { path: '<array>/status', qos: 1, retain: true },
  /** `ArrayDescription` */
  description: { path: '<array>/description', qos: 1, retain: true },
  /** The state file's text, from which a replacement daemon resumes. */
  state: { path: '<array>/state', qos: 1, retain: true },
  /** The same, of a model that the array had before. */
  shelvedState: { path: '<array>/state/<name>', qos: 1, retain: true },
  /** `RequestMessage` */
  request: { path: '<array>/request/<name>', qos: 1, retain: false },
  /** `ResponseMessage` */
  response: { path: '<array>/response/<name>', qos: 1, retain: false },
  /** `DaemonPresence` */
  daemon: { path: '_daemon/<name>', qos: 1, retain: true },
} as const;

export type TopicKind = keyof typeof TOPICS;

/** A part that the topic does not have is empty. */
export interface TopicAddress {
  readonly kind: TopicKind;
  readonly array: string;
  readonly name: string;
}

/** A part that is left out becomes the wildcard `+`, which makes a filter to subscribe to. */
export function topicOf(prefix: string, kind: TopicKind, parts: { array?: string; name?: string } = {}): string {
  const levels = TOPICS[kind].path.split('/').map((level) => {
    if (level === '<array>') return parts.array ?? '+';
    return level === '<name>' ? (parts.name ?? '+') : level;
  });
  return [prefix, ...levels].join('/');
}

const PATTERNS = Object.entries(TOPICS).map(([kind, { path }]) => {
  const pattern = path.replace('<array>', '(?<array>[^_/][^/]*)').replace('<name>', '(?<name>[^/]*)');
  return { kind: kind as TopicKind, pattern: new RegExp(`^${pattern}$`) };
});

/** Undefined for a topic that is not one of ours. */
export function parseTopic(prefix: string, topic: string): TopicAddress | undefined {
  if (!topic.startsWith(prefix) || topic[prefix.length] !== '/') return undefined;
  const path = topic.slice(prefix.length + 1);
  for (const { kind, pattern } of PATTERNS) {
    const parts = pattern.exec(path)?.groups;
    if (parts) return { kind, array: parts.array ?? '', name: parts.name ?? '' };
  }
  return undefined;
}
