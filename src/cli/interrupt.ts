const SIGNALS: readonly NodeJS.Signals[] = ['SIGINT', 'SIGTERM', 'SIGHUP'];
/** `npm start` passes on a Ctrl-C that the terminal has also delivered, so one key press can come twice. */
const ECHO_MS = 1000;

/** Aborts on Ctrl-C or a request to end, so that a command can tidy up. Asking again ends the process at once. */
export function abortOnInterrupt(signals = SIGNALS): AbortController {
  const controller = new AbortController();
  let firstAt: number | undefined;
  for (const signal of signals) {
    process.on(signal, () => {
      firstAt ??= performance.now();
      if (performance.now() - firstAt > ECHO_MS) process.exit(1);
      controller.abort();
    });
  }
  return controller;
}
