import type { UserConfig } from '../../config/broker-schema.js';
import { type TopicKind, topicOf } from '../../wire/topics.js';
import { matcherOf, overlaps } from '../filters.js';

const FROM_NODES: readonly TopicKind[] = ['snapshots', 'samples', 'covariances'];
const FOR_NODES: readonly TopicKind[] = ['gains', 'gainsJson', 'description'];

/** `all` is an operator who may also publish as any node: what a client gets when no login is set up. */
export type Role = UserConfig['role'] | 'all';

export interface Rights {
  mayPublish(topic: string): boolean;
  mayRead(topic: string): boolean;
  /** Whether the filter asks for anything that may be read. */
  maySubscribe(filter: string): boolean;
}

/** Topic filters. */
interface Grants {
  readonly read: readonly string[];
  readonly publish: readonly string[];
}

type Holder = { readonly role: Role } & Partial<Pick<UserConfig, 'name' | 'arrays' | 'nodes'>>;

export function rightsOf(holder: Holder, prefix: string): Rights {
  const { read, publish } = grantsOf(holder, prefix);
  return {
    mayPublish: matcherOf(publish),
    mayRead: matcherOf(read),
    maySubscribe: (filter) => read.some((granted) => overlaps(granted, filter)),
  };
}

function grantsOf({ role, name = '', arrays = ['*'], nodes = [name] }: Holder, prefix: string): Grants {
  const everything = [`${prefix}/#`];
  const control = [topicOf(prefix, 'request'), `${prefix}/+/simulator/+`];
  switch (role) {
    case 'viewer':
      return { read: everything, publish: [] };
    case 'operator':
      return { read: everything, publish: control };
    case 'all':
      return { read: everything, publish: [...control, ...FROM_NODES.map((kind) => topicOf(prefix, kind))] };
    case 'daemon':
      return { read: everything, publish: everything };
    case 'node':
      return nodeGrants(prefix, arrays.map(asLevel), nodes.map(asLevel));
  }
}

function nodeGrants(prefix: string, arrays: string[], nodes: string[]): Grants {
  const read = [topicOf(prefix, 'daemon')];
  const publish = [];
  for (const array of arrays) {
    read.push(...FOR_NODES.map((kind) => topicOf(prefix, kind, { array })));
    for (const kind of FROM_NODES) publish.push(...nodes.map((name) => topicOf(prefix, kind, { array, name })));
    // Only a login that plays every node of an array can be its simulator.
    if (nodes.includes('+')) {
      read.push(`${prefix}/${array}/simulator/fault`);
      publish.push(`${prefix}/${array}/simulator/truth`);
    }
  }
  return { read, publish };
}

function asLevel(id: string): string {
  return id === '*' ? '+' : id;
}
