import { z } from 'zod';
import type { LockState } from '../calibration/types.js';
import { bearingsOf, pointingBar } from '../wire/bearings.js';
import { type GainUpdate, LOCK_STATES } from '../wire/gain-update.js';
import { remarksOf } from '../wire/remarks.js';
import { asHeld } from '../wire/staleness.js';
import { millisecondsOf } from '../wire/uint64.js';
import { renderTable } from './gain-report.js';
import { printable } from './printable.js';
import { whyStale } from './survey.js';
import { age } from './watch-view.js';

/** The part of an `ArrayStatus` that is shown. */
export const statusSchema = z.object({
  daemon: z.string(),
  snapshotsPerSecond: z.array(z.number()),
  nodes: z.array(z.object({ id: z.string(), silent: z.boolean() })),
  problems: z.array(z.string()),
});

/** What `status --json` prints. What only a live daemon can say is empty or null without one. */
export interface ArraySummary extends Omit<z.output<typeof statusSchema>, 'daemon'> {
  readonly array: string;
  readonly served: boolean;
  readonly daemon: string | null;
  readonly ageSeconds: number | null;
  readonly bands: readonly { state: LockState; anchored: boolean; frozen: boolean; pointingSigmaDeg?: number }[];
  /** Those that are not ok in some band. */
  readonly faultySensors: readonly string[];
  readonly remarks: readonly string[];
}

export function summarise(
  array: string,
  retained: GainUpdate | undefined,
  status: z.output<typeof statusSchema> | undefined,
  offline: ReadonlySet<string>,
): ArraySummary {
  const now = Date.now();
  const daemon = retained?.daemon ?? status?.daemon;
  const absence = retained ? whyStale({ ...retained, daemon }, now, offline) : 'No daemon has published its gains.';
  const bands = (retained && absence ? asHeld(retained, absence) : retained)?.bands ?? [];
  const { snapshotsPerSecond = [], nodes = [], problems = [] } = (!absence && status) || {};
  const faulty = bands.flatMap(({ sensors }) => sensors.flatMap(({ id, health }) => (health === 'ok' ? [] : id)));
  const bearings = bearingsOf(bands);
  const warning = bearings?.grade === 'untrusted' ? [bearings.text] : [];
  return {
    array,
    served: !absence,
    daemon: daemon ?? null,
    ageSeconds: retained ? (now - millisecondsOf(retained.timeUnixNano)) / 1000 : null,
    bands: bands.map(({ state, anchored, frozen, pointingSigmaDeg }) => ({
      state,
      anchored,
      frozen,
      pointingSigmaDeg,
    })),
    snapshotsPerSecond,
    nodes,
    faultySensors: [...new Set(faulty)],
    remarks: absence ? [absence] : [...warning, ...remarksOf(bands).map(({ text }) => text)],
    problems,
  };
}

function stateOf({ served, bands }: ArraySummary): string {
  if (!served) return 'NO DAEMON';
  const words = [...LOCK_STATES, 'anchored', 'frozen'] as const;
  const counted = words.flatMap((word) => {
    const { length } = bands.filter((band) =>
      word === 'anchored' || word === 'frozen' ? band[word] : band.state === word,
    );
    return length === 0 ? [] : length === bands.length ? word : `${length} ${word}`;
  });
  return counted.join(', ');
}

function linesOf({ array, remarks, nodes, faultySensors, problems }: ArraySummary): string[] {
  const silent = nodes.flatMap(({ id, silent }) => (silent ? id : []));
  const listed = (title: string, ids: readonly string[]): string[] =>
    ids.length > 0 ? [`${title}: ${ids.join(', ')}.`] : [];
  const lines = [
    ...problems,
    ...remarks,
    ...listed('Silent nodes', silent),
    ...listed('Faulty sensors', faultySensors),
  ];
  return lines.map((line) => printable(`${array}: ${line}`));
}

export function renderStatus(summaries: readonly ArraySummary[]): string {
  const rows = summaries.map((summary) => {
    const { array, served, daemon, ageSeconds, snapshotsPerSecond, nodes } = summary;
    const live = [
      `${Math.round(Math.max(0, ...snapshotsPerSecond))}`,
      `${nodes.filter(({ silent }) => !silent).length} of ${nodes.length}`,
    ];
    const updated = ageSeconds === null ? 'never' : `${age(1000 * ageSeconds)} ago`;
    const bars = summary.bands.flatMap(({ state, pointingSigmaDeg }) =>
      state === 'acquiring' ? [] : (pointingSigmaDeg ?? []),
    );
    const bearings = served && bars.length > 0 ? pointingBar({ pointingSigmaDeg: Math.min(...bars) }) : '';
    return [array, stateOf(summary), updated, ...(served ? live : ['', '']), daemon ?? '', bearings];
  });
  const titles = ['array', 'state', 'updated', 'snapshots/s', 'nodes heard', 'daemon', 'bearings'];
  const table = renderTable(
    titles.map((title) => [title, 'left']),
    rows,
  );
  const lines = summaries.flatMap(linesOf);
  return lines.length > 0 ? `${table}\n\n${lines.join('\n')}` : table;
}
