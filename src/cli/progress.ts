const TERMINAL_INTERVAL_MS = 100;
const LOG_INTERVAL_MS = 5000;

export interface Progress {
  /** Cheap enough to call for every block. */
  update(done: number, note?: string): void;
  finish(): void;
}

/** Shows progress on standard error: one line that is redrawn on a terminal, and a line now and then elsewhere. */
export function createProgress(label: string, total?: number): Progress {
  const { stderr } = process;
  let due = 0;
  return {
    update(done, note) {
      const now = performance.now();
      if (now < due) return;
      due = now + (stderr.isTTY ? TERMINAL_INTERVAL_MS : LOG_INTERVAL_MS);
      const amount = total ? `${done} of ${total} (${Math.floor((100 * done) / total)}%)` : done;
      const line = `${label}: ${amount}${note ? `, ${note}` : ''}`;
      stderr.write(stderr.isTTY ? `\r${line.slice(0, (stderr.columns || 80) - 1)}\x1b[K` : `${line}\n`);
    },
    finish() {
      if (stderr.isTTY) stderr.write('\r\x1b[K');
    },
  };
}
