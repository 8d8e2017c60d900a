import { type DestinationStream, type Logger, pino } from 'pino';
import pretty from 'pino-pretty';
import { InputError } from './errors.js';

export type { Logger };

export interface LoggerOptions {
  /** Applies unless GAINLOCK_LOG_LEVEL is set. `info` if absent. */
  readonly level?: string;
  /** Readable lines even if standard error is not a terminal, unless GAINLOCK_LOG_FORMAT is set. */
  readonly readable?: boolean;
  /** Receives JSON lines in place of standard error. */
  readonly destination?: DestinationStream;
}

const LEVELS = ['trace', 'debug', 'info', 'warn', 'error', 'fatal', 'silent'];
const FORMATS = ['json', 'pretty'];
const SECRET_KEYS = ['password', 'passphrase', 'key', 'authorization'];
const URL_PASSWORD = /(:\/\/[^\s"/:@]*:)[^\s"/]*@/g;
/** Control characters as a JSON line holds them; any other escape is captured, to be kept. */
const CONTROL = /\\u00[01][0-9a-f]|\\[bfrn]|[\u007f-\u009f]|(\\.)/g;

export const silentLogger: Logger = pino({ level: 'silent' }, { write: () => {} });

/** Logs to standard error: JSON lines, or readable ones on a terminal. */
export function createLogger(options: LoggerOptions = {}): Logger {
  return pino(
    {
      level: choice('GAINLOCK_LOG_LEVEL', LEVELS) ?? options.level ?? 'info',
      redact: SECRET_KEYS.flatMap((key) => [key, `*.${key}`, `*.*.${key}`]),
      hooks: { streamWrite: (line) => line.replace(URL_PASSWORD, '$1[Redacted]@') },
    },
    options.destination ?? standardError(options.readable),
  );
}

/** Returns a test that passes at most once an interval for each key, so that a flood of faults is not a flood of lines. */
export function createLogThrottle(intervalMs = 10_000, maxKeys = 100): (key: string) => boolean {
  const seen = new Set<string>();
  let since = performance.now();
  return (key) => {
    if (performance.now() - since >= intervalMs) {
      seen.clear();
      since = performance.now();
    }
    if (seen.has(key) || seen.size >= maxKeys) return false;
    seen.add(key);
    return true;
  };
}

function standardError(readable = process.stderr.isTTY): DestinationStream {
  const format = choice('GAINLOCK_LOG_FORMAT', FORMATS) ?? (readable ? 'pretty' : 'json');
  // A full disk or a closed pipe under the log must not stop calibration.
  process.stderr.on('error', () => {});
  if (format === 'json') return process.stderr;
  const prettify = pretty.prettyFactory({
    colorize: process.stderr.isTTY && !process.env.NO_COLOR,
    ignore: 'pid,hostname',
    singleLine: true,
    translateTime: 'SYS:HH:MM:ss',
  });
  // Names in messages come from the network, and must not steer the terminal.
  const withoutControls = (line: string): string =>
    line.replace(CONTROL, (match, harmless?: string) => harmless ?? (match === '\\n' ? ' ' : '?'));
  return { write: (line) => process.stderr.write(prettify(withoutControls(line))) };
}

function choice(variable: string, allowed: readonly string[]): string | undefined {
  const value = process.env[variable]?.toLowerCase();
  if (!value || allowed.includes(value)) return value || undefined;
  throw new InputError(`${variable} is ${JSON.stringify(value)}: set it to one of ${allowed.join(', ')}.`);
}
