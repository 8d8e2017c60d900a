import { bearingsOf } from '../wire/bearings.js';
import type { GainUpdate } from '../wire/gain-update.js';
import { asHeld } from '../wire/staleness.js';
import { millisecondsOf } from '../wire/uint64.js';
import { renderGains } from './gain-report.js';
import { printable } from './printable.js';
import { whyStale } from './survey.js';

export interface Screen {
  readonly rows: number;
  readonly columns: number;
  /** Why the broker cannot be reached, if it cannot. */
  readonly problem?: string;
}

export function age(milliseconds: number): string {
  const seconds = Math.max(0, milliseconds / 1000);
  if (seconds < 120) return `${seconds.toFixed(0)} s`;
  return seconds < 7200 ? `${(seconds / 60).toFixed(0)} min` : `${(seconds / 3600).toFixed(0)} h`;
}

export function renderUpdate(update: GainUpdate, nowMs: number, offline?: ReadonlySet<string>): string {
  const stale = whyStale(update, nowMs, offline);
  const [last] = update.bands.map(({ lastSequence }) => lastSequence).sort((a, b) => Number(b - a));
  const when = age(nowMs - millisecondsOf(update.timeUnixNano));
  const title = `${update.array}: revision ${update.revision}, ${when} ago, up to snapshot ${last}${stale ? `. STALE: ${stale}` : ''}`;
  const bearings = stale ? undefined : bearingsOf(update.bands);
  return `${printable(title)}\n${bearings ? `${bearings.text}\n` : ''}\n${renderGains(stale ? asHeld(update, stale) : update)}`;
}

/** As much as fits, since a table that scrolled would lose its top, where the state is. */
export function renderScreen(updates: readonly GainUpdate[], nowMs: number, screen: Screen): string {
  const notice = screen.problem ? [`NOT LIVE: ${screen.problem}`] : [];
  const lines = [...notice, ...updates.map((update) => renderUpdate(update, nowMs))].join('\n\n').split('\n');
  let room = (screen.rows || Number.POSITIVE_INFINITY) - 2;
  const shown = lines.filter((line) => {
    room -= Math.max(1, Math.ceil(line.length / (screen.columns || 80)));
    return room >= 0;
  });
  if (shown.length < lines.length) shown.push(`${lines.length - shown.length} more lines: --once prints them all.`);
  return `${shown.join('\n')}\n`;
}
