import { rmSync } from 'node:fs';

const SIGNALS = ['SIGINT', 'SIGTERM', 'SIGHUP'] as const;
const leftovers = new Set<string>();

function remove(path: string): void {
  rmSync(path, { force: true, recursive: true });
}

function removeAll(): void {
  leftovers.forEach(remove);
}

/** Ends the process as the signal would have, unless the command has its own plan for it. */
function onSignal(signal: NodeJS.Signals): void {
  if (process.listenerCount(signal) > 1) return;
  removeAll();
  process.off(signal, onSignal);
  process.kill(process.pid, signal);
}

function listen(method: 'on' | 'off'): void {
  process[method]('exit', removeAll);
  for (const signal of SIGNALS) process[method](signal, onSignal);
}

/** Has a temporary file or folder removed at an exit or an interrupt. Returns a function that removes it sooner. */
export function removeAtExit(path: string): () => void {
  if (leftovers.size === 0) listen('on');
  leftovers.add(path);
  return () => {
    remove(path);
    leftovers.delete(path);
    if (leftovers.size === 0) listen('off');
  };
}
