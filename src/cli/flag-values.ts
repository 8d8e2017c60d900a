import { InvalidArgumentError, type Option } from 'commander';

export function parsePort(text: string): number {
  if (!/^\d{1,5}$/.test(text) || Number(text) > 65535) throw new InvalidArgumentError('Give a port from 0 to 65535.');
  return Number(text);
}

export function parsePositive(text: string): number {
  if (!(Number(text) > 0 && Number(text) < Infinity)) throw new InvalidArgumentError('Give a number above 0.');
  return Number(text);
}

/** As radio tools take it: 433920000, 433.92e6 or 433.92M. */
export function parseHertz(text: string): number {
  const [, digits, prefix = ''] = /^([\d.]+) ?([kKMG]?)(?:[Hh]z)?$/.exec(text) ?? [];
  return parsePositive(digits ? `${digits}e${3 * ['', 'K', 'M', 'G'].indexOf(prefix.toUpperCase())}` : text);
}

/** Returns a parser of whole numbers from `least` up. */
export function wholeNumberFrom(least: number, most = Infinity): (text: string) => number {
  return (text) => {
    if (/^\d{1,15}$/.test(text) && Number(text) >= least && Number(text) <= most) return Number(text);
    throw new InvalidArgumentError(
      `Give a whole number, ${most < Infinity ? `from ${least} to ${most}` : `${least} or more`}.`,
    );
  };
}

/** Gives an option its choices, which are lower-case and are taken in any case. */
export function anyCase(option: Option, choices: readonly string[]): Option {
  const check = option.choices(choices).parseArg;
  return option.argParser((text, previous) => check?.(text.toLowerCase(), previous));
}
