import { EMPTY, NEVER, Subject, throwError } from 'rxjs';
import { describe, expect, test, vi } from 'vitest';
import { zeroCounters } from '../../src/daemon/context.js';
import { assembleSnapshots } from '../../src/pipeline/assemble-snapshots.js';
import { decodeBlocks } from '../../src/pipeline/decode-blocks.js';
import { gatherRounds, ROUND_WAIT_MS } from '../../src/pipeline/gather-rounds.js';
import { noticeSilence } from '../../src/pipeline/notice-silence.js';
import { windowBatches } from '../../src/pipeline/window-batches.js';
import { encodeSnapshotBlock } from '../../src/wire/snapshot-block.js';
import { blockOf, range, virtualClock } from './assembly-rig.js';

const array = { id: 'a', sensorIds: ['0', '1'], bands: [{}, {}], batch: { size: 8, maxWaitMs: 500 } };
const whole = (first, count, fields = {}) => ({ ...blockOf([], first, count, { all: 2 }), ...fields });

function rig(operatorFor) {
  const { scheduler, advance } = virtualClock();
  const input = new Subject();
  const output = [];
  const subscription = input.pipe(operatorFor(scheduler)).subscribe((value) => output.push(value));
  return { input, output, advance, scheduler, subscription };
}

describe('windowBatches', () => {
  const sequencesOf = (output) => output.map(({ batch }) => [...batch.sequences]);

  test('cuts by size across blocks and gaps, exact through 32 and 53 bits', () => {
    for (const first of [2n ** 32n - 2n, 2n ** 53n + 1n]) {
      const { input, output } = rig(() => windowBatches(array));
      input.next(whole(first, 5));
      input.next(whole(first + 100n, 14));
      input.complete();
      const all = [...range(first, 5), ...range(first + 100n, 14)];
      expect(sequencesOf(output)).toEqual([all.slice(0, 8), all.slice(8, 16), all.slice(16)]);
      expect(output.flatMap(({ batch }) => [...batch.samples])).toEqual(all.flatMap((t) => [...whole(t, 1).samples]));
    }
  });

  test('keeps every snapshot of a batch that outgrows its first buffer', () => {
    const { input, output } = rig(() => windowBatches({ ...array, batch: { size: 5000, maxWaitMs: 1 } }));
    for (let t = 0; t < 5000; t += 250) input.next(whole(t, 250));
    expect(output[0].batch).toEqual({ samples: whole(0, 5000).samples, sequences: new BigUint64Array(range(0, 5000)) });
  });

  test("cuts by time from each band's first waiting snapshot", () => {
    const { input, output, advance } = rig((scheduler) => windowBatches(array, scheduler));
    input.next(whole(0, 6));
    advance(100);
    input.next(whole(0, 1, { band: 1 }));
    advance(300);
    input.next(whole(6, 4));
    advance(499);
    expect(output.map(({ band }) => band)).toEqual([0, 1]);
    advance(1);
    expect(sequencesOf(output)).toEqual([range(0, 8), range(0, 1), range(8, 2)]);
  });

  test('ends a batch where the clock restarts', () => {
    const { input, output } = rig(() => windowBatches(array));
    for (const block of [whole(10, 2), whole(0, 2), whole(2, 2, { run: 1 })]) input.next(block);
    expect(sequencesOf(output)).toEqual([range(10, 2), range(0, 2)]);
  });
});

describe('gatherRounds', () => {
  const result = (band, report, cause) => ({ band, report, cause });
  const initial = [result(0, 'a0'), result(1, 'b0')];
  const reportsOf = (output) => output.map((round) => round.map(({ report }) => report).join(' '));

  test('pairs the bands batch by batch, however far one runs ahead', () => {
    const { input, output } = rig(() => gatherRounds(initial));
    for (const each of [result(0, 'a1'), result(0, 'a2'), result(0, 'a3'), result(1, 'b1'), result(1, 'b2')])
      input.next(each);
    input.complete();
    expect(reportsOf(output)).toEqual(['a1 b1', 'a2 b2', 'a3 b2']);
  });

  test('waits a bounded time for a slow band, and none for an idle one or after a request', () => {
    const { input, output, advance } = rig((scheduler) => gatherRounds(initial, scheduler));
    input.next(result(0, 'a1'));
    input.next(result(0, 'a2'));
    advance(ROUND_WAIT_MS - 1);
    expect(output).toEqual([]);
    advance(1);
    input.next(result(0, 'frozen', 'control'));
    input.next(result(1, 'idle', 'idle'));
    input.next(result(0, 'a3'));
    input.next(result(0, 'a4'));
    expect(reportsOf(output)).toEqual(['a2 b0', 'frozen b0', 'a3 idle', 'a4 idle']);
  });
});

test('noticeSilence tells a quiet band how many batches it has missed, again and again', () => {
  const { input, output, advance } = rig((scheduler) => noticeSilence(array, 4000, scheduler));
  for (let t = 0; t < 100; t++) {
    input.next({ kind: 'batch', band: 0 });
    advance(100);
  }
  const missed = (band) => output.filter((job) => job.kind === 'idle' && job.band === band).map((job) => job.batches);
  expect([missed(0), missed(1)]).toEqual([[], [1, 1]]);
  advance(8000);
  expect(missed(0)).toEqual([expect.closeTo(40, -1), expect.closeTo(40, -1)]);
});

test('decodeBlocks reports each bad message with its node, and passes the rest', () => {
  const onInvalid = vi.fn();
  const { input, output } = rig(() => decodeBlocks({ sensors: 2, bands: 1 }, { maxSnapshots: 4, onInvalid }));
  const payloads = [
    Buffer.from('{"a":1}'),
    Buffer.alloc(0),
    encodeSnapshotBlock(whole(0, 5)),
    encodeSnapshotBlock(whole(0, 4)),
  ];
  for (const [node, payload] of payloads.entries()) input.next({ node: `n${node}`, payload });
  expect(output).toEqual([whole(0, 4, { node: 'n3' })]);
  expect(onInvalid.mock.calls).toEqual([
    ['n0', expect.stringContaining('not a SnapshotBlock')],
    ['n1', expect.stringContaining('no samples')],
    ['n2', expect.stringContaining('more than 4 snapshots')],
  ]);
});

const assembly = { waitMs: 100, capacity: 64, counters: zeroCounters() };
describe.each([
  [
    'assembleSnapshots',
    (scheduler) => assembleSnapshots({ sensors: 2, bands: 1 }, { ...assembly, scheduler }),
    whole(0, 1),
  ],
  ['windowBatches', (scheduler) => windowBatches(array, scheduler), whole(0, 1)],
  ['noticeSilence', (scheduler) => noticeSilence(array, 4000, scheduler), { band: 0 }],
  ['gatherRounds', (scheduler) => gatherRounds([{ band: 0 }, { band: 1 }], scheduler), { band: 0 }],
])('%s', (_, operatorFor, value) => {
  test.each([
    ['empty', EMPTY, ['complete']],
    ['failing', throwError(() => 'error'), ['error']],
    ['endless', NEVER, []],
  ])('mirrors a source that is %s', (_, source, expected) => {
    const { scheduler, advance } = virtualClock();
    const events = [];
    const note = (event) => events.push(event);
    source.pipe(operatorFor(scheduler)).subscribe({ next: note, error: note, complete: () => note('complete') });
    advance(1000);
    expect(events).toEqual(expected);
  });

  test('leaves no timer and no subscription behind', () => {
    const { input, scheduler, subscription } = rig(operatorFor);
    input.next(value);
    expect(scheduler.actions.length).toBe(1);
    subscription.unsubscribe();
    expect([scheduler.actions, input.observed]).toEqual([[], false]);
  });
});
