import { LIMITS } from '../../limits.js';
import type { NodeStatus } from '../../wire/messages.js';
import { unixNanoOf } from '../../wire/uint64.js';

/** Fewer dropped blocks in a row are an accident of the network. */
const STRAYS_IN_A_HABIT = 3;

interface NodeRecord {
  lastHeardMs: number;
  messages: number;
  invalidMessages: number;
  strays?: { readonly count: number; readonly lastMs: number };
}

/** The nodes that an array has heard from. */
export class NodeRoster {
  private readonly nodes = new Map<string, NodeRecord>();

  constructor(private readonly silenceMs: number) {}

  /** Notes a message. Returns why it is refused, if it is. */
  admit(node: string, nowMs: number): string | undefined {
    let record = this.nodes.get(node);
    if (!record) {
      if (node.length > LIMITS.nameLength) return `A node's name has at most ${LIMITS.nameLength} characters.`;
      if (this.nodes.size >= LIMITS.nodes)
        return `The array has ${LIMITS.nodes} nodes already. Give each node one name.`;
      record = { lastHeardMs: 0, messages: 0, invalidMessages: 0 };
      this.nodes.set(node, record);
    }
    record.lastHeardMs = nowMs;
    record.messages++;
    return undefined;
  }

  noteInvalid(node: string): void {
    const record = this.nodes.get(node);
    if (record) record.invalidMessages++;
  }

  /** Notes a block that was dropped for being out of step, and says whether that has become a habit. */
  keepsStraying(node: string, nowMs: number): boolean {
    const record = this.nodes.get(node);
    if (!record) return false;
    const before = record.strays && nowMs - record.strays.lastMs < this.silenceMs ? record.strays.count : 0;
    record.strays = { count: before + 1, lastMs: nowMs };
    return record.strays.count >= STRAYS_IN_A_HABIT;
  }

  /** A full roster forgets its silent nodes, so that names that were used once cannot keep out new ones. */
  makeRoom(nowMs: number): void {
    if (this.nodes.size < LIMITS.nodes) return;
    for (const { id, silent } of this.list(nowMs)) if (silent) this.nodes.delete(id);
  }

  list(nowMs: number): NodeStatus[] {
    return [...this.nodes].map(([id, { lastHeardMs, messages, invalidMessages }]) => ({
      id,
      lastHeardUnixNano: String(unixNanoOf(lastHeardMs)),
      silent: nowMs - lastHeardMs >= this.silenceMs,
      messages,
      invalidMessages,
    }));
  }
}
