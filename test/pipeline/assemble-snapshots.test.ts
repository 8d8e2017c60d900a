import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { assemblyRig, blockOf, range, WAIT } from './assembly-rig.js';

describe('order', () => {
  test('any order of any block sizes, with duplicates, gives every snapshot once', () => {
    const cuts = fc.array(fc.integer({ min: 1, max: 299 }), { maxLength: 12 });
    const arrivals = fc
      .tuple(fc.constantFrom(0n, 2n ** 32n - 100n, 2n ** 53n + 1n, 2n ** 64n - 700n), cuts, cuts, cuts)
      .chain(([origin, ...nodeCuts]) => {
        const blocksFrom = (start) =>
          [[3, 0], [1], [2]].flatMap((sensors, node) => {
            const edges = [...new Set([0, ...nodeCuts[node], 300])].sort((a, b) => a - b);
            return edges.slice(1).map((end, i) => blockOf(sensors, start + BigInt(edges[i]), end - edges[i]));
          });
        const shuffled = (blocks) => {
          const some = [...blocks, ...blocks.filter((_, i) => i % 3 === 0)];
          return fc.shuffledSubarray(some, { minLength: some.length });
        };
        return fc.tuple(fc.constant(origin), shuffled(blocksFrom(origin)), shuffled(blocksFrom(origin + 300n)));
      });
    fc.assert(
      fc.property(arrivals, ([origin, ...rounds]) => {
        const rig = assemblyRig();
        for (const round of rounds) {
          for (const block of round) {
            rig.input.next(block);
            rig.advance((0.7 * WAIT) / round.length);
          }
          rig.advance(2 * WAIT);
        }
        expect(rig.sequences()).toEqual(range(origin, 600));
        expect(rig.damaged()).toEqual([]);
      }),
      { seed: 1, numRuns: 100 },
    );
  });

  test('arbitrary blocks at arbitrary times never misplace a reading or mix two runs', () => {
    const event = fc.record({
      sensors: fc.shuffledSubarray([0, 1, 2, 3], { minLength: 1 }),
      first: fc.oneof(fc.bigInt(0n, 400n), fc.bigInt(0n, 2n ** 64n - 65n)),
      count: fc.integer({ min: 1, max: 64 }),
      run: fc.constantFrom(0, 0, 0, 1),
      pause: fc.constantFrom(0, 0, 100, 1500),
    });
    fc.assert(
      fc.property(fc.array(event, { maxLength: 80, size: 'max' }), (events) => {
        const rig = assemblyRig(4, 128);
        for (const { sensors, first, count, run, pause } of events) {
          rig.send(sensors, first, count, { run });
          rig.advance(pause);
        }
        rig.input.complete();
        expect(rig.rows.filter(({ tags }) => tags.length !== 1 || tags[0] === 'misplaced')).toEqual([]);
        expect(rig.counters.snapshots).toBe(rig.rows.length);
      }),
      { seed: 2, numRuns: 150 },
    );
  });

  test("at start-up, a whole array's first block may come second", () => {
    const rig = assemblyRig();
    rig.send([], 532, 32, { all: 4 });
    rig.advance(WAIT / 2);
    rig.send([], 500, 32, { all: 4 });
    rig.advance(WAIT);
    expect(rig.sequences()).toEqual(range(500, 64));
  });

  test('once running, a complete snapshot goes on at once', () => {
    const rig = assemblyRig();
    rig.stream(0, 200);
    for (const node of [2, 0, 3, 1]) rig.send([node], 200, 1);
    expect(rig.sequences()).toEqual(range(0, 201));
  });

  test('duplicates at the end of a stream are not taken for a restart', () => {
    const rig = assemblyRig();
    rig.stream(0, 200);
    rig.stream(170, 30);
    rig.advance(30 * WAIT);
    expect(rig.sequences()).toEqual(range(0, 200));
    expect(rig.counters).toMatchObject({ duplicateBlocks: 12, clockRestarts: 0 });
  });
});

describe('absent nodes', () => {
  test('are waited for once, and taken back when they return', () => {
    const rig = assemblyRig();
    rig.stream(0, 200);
    rig.stream(200, 300, { nodes: [1, 2, 3] });
    expect(rig.rows[200]).toMatchObject({ missing: [0] });
    expect(rig.rows[200].at - 2000).toBeGreaterThanOrEqual(WAIT);
    expect(rig.rows[200].at - 2000).toBeLessThanOrEqual(1.25 * WAIT);
    expect(rig.rows[499]).toMatchObject({ missing: [0], at: 4900 });

    rig.stream(500, 100, { nodes: [1, 2, 3, 0] });
    expect(rig.sequences()).toEqual(range(0, 600));
    expect(rig.damaged().map(({ sequence }) => sequence)).toEqual(range(200, 310));
  });

  test('may be absent from the start, and may be the majority', () => {
    const rig = assemblyRig();
    rig.stream(0, 400, { nodes: [2] });
    expect(rig.sequences()).toEqual(range(0, 400));
    expect(rig.rows[399]).toMatchObject({ missing: [0, 1, 3], at: 3900 });
  });

  test('a lost packet costs only its readings', () => {
    const rig = assemblyRig();
    rig.stream(0, 200);
    rig.stream(200, 10, { nodes: [0, 1, 3] });
    rig.stream(220, 200);
    expect(rig.sequences()).toEqual([...range(0, 210), ...range(220, 200)]);
    expect(rig.counters).toMatchObject({ incompleteSnapshots: 10, lostSnapshots: 10 });
  });

  test("a node's backlog that comes after the stream has ended rewinds nothing", () => {
    const rig = assemblyRig();
    rig.stream(0, 200);
    rig.stream(200, 100, { nodes: [0, 1, 2] });
    rig.advance(10 * WAIT);
    rig.stream(200, 100, { nodes: [3] });
    rig.advance(30 * WAIT);
    expect(rig.sequences()).toEqual(range(0, 300));
  });

  test.each([[[3]], [[1, 2, 3]]])('the wait stretches for sensors %j, whose blocks last three waits', (slow) => {
    const rig = assemblyRig();
    const fast = [0, 1, 2, 3].filter((node) => !slow.includes(node));
    for (let t = 0; t < 6000; t += 300) {
      rig.stream(t, 300, { nodes: fast });
      rig.send(slow, t, 300);
    }
    const settled = rig.rows.filter(({ sequence }) => sequence >= 900n);
    expect(settled.length).toBe(5100);
    expect(settled.filter(({ missing }) => missing.length > 0)).toEqual([]);
  });
});

describe('clocks', () => {
  test.each([
    ['a new run', 0n, { run: 1 }],
    ['a new run that goes on counting', 300n, { run: 1 }],
    ['the same run', 0n, { tag: 1 }],
    ['the same run, set far ahead', 2n ** 60n, { tag: 1 }],
  ])('a restart with %s is followed, though the nodes switch at different moments', (_, first, clock) => {
    const rig = assemblyRig();
    rig.stream(0, 300);
    for (let t = 0n; t < 40n; t += 10n) {
      for (const node of [0, 1]) rig.send([node], first + t, 10, clock);
      rig.advance(100);
    }
    rig.stream(300, 10, { nodes: [2, 3] });
    rig.stream(first, 40, { nodes: [2, 3], ...clock });
    rig.stream(first + 40n, 160, clock);
    expect(rig.sequences()).toEqual([...range(0, 310), ...range(first, 200)]);
    expect(rig.damaged().map(({ missing }) => missing)).toEqual(Array(10).fill([0, 1]));
    expect(rig.counters.clockRestarts).toBe(1);
  });

  test('a minority that alone survives a restart is followed in the end', () => {
    const rig = assemblyRig();
    rig.stream(1000, 200);
    rig.stream(0, 500, { nodes: [1], run: 1 });
    rig.advance(2 * WAIT);
    expect(rig.sequences()).toEqual([...range(1000, 200), ...range(0, 500)]);
  });

  test.each([
    [[3], 2n ** 63n, 0],
    [[3], 2000n, 0],
    [[3], 5n, 7],
    [[0, 1, 2, 3], 2n ** 63n, 0],
  ])('one stray block of sensors %j at %s in run %s costs nothing, even before a pause', (sensors, first, run) => {
    for (const pause of [0, 30 * WAIT]) {
      const rig = assemblyRig();
      rig.stream(0, 200);
      rig.send(sensors, first, 1, { run, tag: 9 });
      rig.advance(pause);
      rig.stream(200, 2000);
      expect(rig.sequences()).toEqual(range(0, 2200));
      expect(rig.damaged()).toEqual([]);
      expect(rig.counters).toMatchObject({ strayBlocks: 1, clockRestarts: 0 });
    }
  });

  test('a stray block may be the first that ever comes', () => {
    const rig = assemblyRig();
    rig.send([3], 2n ** 63n, 1);
    rig.advance(5 * WAIT);
    rig.stream(70, 200);
    expect(rig.sequences()).toEqual(range(70, 200));
  });

  test.each([500, 10 ** 9, -900])('a node whose count is off by %d does not take the stream with it', (offset) => {
    const rig = assemblyRig();
    for (let t = 1000; t < 3000; t += 10) {
      rig.send([0], t + offset, 10);
      rig.stream(t, 10, { nodes: [1, 2, 3] });
    }
    const intact = rig.rows.filter(({ missing }) => missing.every((sensor) => sensor === 0));
    expect(intact.length).toBeGreaterThan(1200);
    expect(rig.sequences().slice(0, intact.length)).toEqual(range(1000, intact.length));
    expect(rig.counters.clockRestarts).toBe(0);
  });

  test.each([200, 500, 1500])(
    'one node that starts its count again after %d is left out, named, and taken back',
    (at) => {
      const rig = assemblyRig();
      rig.stream(0, at);
      for (let t = 0; t < 4000; t += 10) {
        rig.send([3], t, 10, { tag: 1 });
        rig.stream(at + t, 10, { nodes: [0, 1, 2] });
      }
      rig.stream(at + 4000, 200);
      expect(rig.sequences()).toEqual(range(0, at + 4200));
      expect(rig.rows.filter(({ tags }) => tags.includes(1))).toEqual([]);
      const waits = rig.rows.slice(at + 200).map(({ sequence, at }) => at - 10 * Number(sequence));
      expect(Math.max(...waits)).toBeLessThanOrEqual(0);
      expect(rig.rows.at(-1).missing).toEqual([]);
      expect(new Set(rig.reports.map(({ node, lead }) => `${node} ${lead}`))).toEqual(new Set([`n3 ${-at}`]));
    },
  );

  test('a node that lags by more than any wait holds nobody up, and is named', () => {
    const rig = assemblyRig();
    rig.stream(0, 1000, { nodes: [0, 1, 2] });
    for (let t = 0; t < 2000; t += 10) {
      rig.send([3], t, 10);
      rig.stream(1000 + t, 10, { nodes: [0, 1, 2] });
    }
    expect(rig.rows).toHaveLength(3000);
    expect(rig.reports.at(-1)).toEqual({ node: 'n3', lead: -1000 });
  });

  test('a node that sends one burst in every 10,000 snapshots is followed', () => {
    const rig = assemblyRig();
    for (let burst = 0; burst < 10; burst++) {
      rig.send([], 10_000 * burst, 20, { all: 4 });
      rig.advance(400);
    }
    rig.advance(2 * WAIT);
    expect(rig.sequences()).toEqual([...Array(9).keys()].flatMap((burst) => range(10_000 * burst, 20)));
  });
});

describe('bounds', () => {
  test('holes and readings keep their places in a long backlog', () => {
    const rig = assemblyRig();
    rig.send([0, 1], 0, 3500);
    rig.send([3, 2], 2048, 1452);
    rig.send([2, 3], 0, 1020);
    rig.send([2, 3], 1030, 1018);
    rig.advance(3 * WAIT);
    expect(rig.sequences()).toEqual(range(0, 3500));
    expect(rig.damaged().map(({ sequence, missing }) => [sequence, missing])).toEqual(
      range(1020, 10).map((t) => [t, [2, 3]]),
    );
  });

  test('no more than the capacity waits, however fast blocks come', () => {
    const rig = assemblyRig(4, 1000);
    rig.stream(0, 200);
    for (let t = 200; t < 10_000; t += 100) {
      rig.send([0, 1, 2], t, 100);
      expect(t + 100 - rig.rows.length).toBeLessThanOrEqual(1000);
    }
  });

  test('a flood of strays is dropped as it comes', () => {
    const rig = assemblyRig(4, 1000);
    rig.stream(0, 200);
    for (let i = 1; i <= 5000; i++) rig.send([0], 10 ** 6 * i, 1);
    expect(rig.counters.strayBlocks).toBeGreaterThan(4900);
    rig.stream(200, 100);
    expect(rig.sequences()).toEqual(range(0, 300));
  });

  test('completion releases what is waiting, and unsubscribing stops the timer', () => {
    const rig = assemblyRig();
    rig.send([0, 1, 2], 0, 5);
    rig.input.complete();
    expect(rig.rows.map(({ missing }) => missing)).toEqual(Array(5).fill([3]));
    expect(rig.scheduler.actions).toEqual([]);
  });
});
