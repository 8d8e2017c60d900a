import { fstatSync, mkdirSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { open } from 'node:fs/promises';
import { join } from 'node:path';
import fc from 'fast-check';
import { Subject } from 'rxjs';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { decodeState, encodeState, fingerprintOf } from '../../../src/daemon/state/format.js';
import { chooseState } from '../../../src/daemon/state/resume.js';
import { StateFile } from '../../../src/daemon/state/state-file.js';
import { StateKeeper } from '../../../src/daemon/state/state-keeper.js';
import { scratchFolder } from '../../support/cli.js';
import { sampleMemory, sampleUpdate } from '../../support/updates.js';

const stateOf = (revision, fields = {}) => ({
  fingerprint: 'ours',
  revision,
  timeUnixNano: 5n,
  memories: [sampleMemory({ skyCentre: [0.5, 0] }), undefined],
  whole: undefined,
  ...fields,
});

describe('the format', () => {
  const text = encodeState(stateOf(2n ** 60n + 1n));

  test('gives back what was stored', () => {
    expect(decodeState(text)).toEqual(stateOf(2n ** 60n + 1n));
  });

  test('never reads a damaged file as another state', () => {
    const damage = fc.tuple(fc.nat(text.length - 2), fc.string({ maxLength: 2 }), fc.boolean());
    fc.assert(
      fc.property(damage, ([at, inserted, cut]) => {
        const read = vi.fn(() => decodeState(text.slice(0, at) + inserted + (cut ? '' : text.slice(at + 1))));
        try {
          expect(encodeState(read())).toBe(text);
        } catch (error) {
          expect(read).not.toHaveReturned();
          expect(error.message).toMatch(/^its? /);
        }
      }),
      { seed: 1, numRuns: 500 },
    );
  });

  test("names a later release's version", () => {
    expect(() => decodeState(text.replace('"version":1', '"version":2'))).toThrow(/version 2/);
  });

  test('the fingerprint follows the model and the sensors, and not the settings', () => {
    const model = {
      type: 'far-field',
      positions: [
        [0, 0, 0],
        [1, 0, 0],
      ],
      speed: 343,
      frequencyHz: 2000,
    };
    const matrix = (im) => ({ type: 'matrix', matrix: { re: Float64Array.of(1, 1), im: Float64Array.of(0, im) } });
    const near = (high) => ({ ...model, type: 'near-field', region: { x: [0, high], y: [0, 1], z: [0, 0] } });
    const print = (spec, sensorIds = ['a', 'b'], more = {}) =>
      fingerprintOf({ sensorIds, bands: [{ model: spec, ...more }] });
    const changed = [{ speed: 340 }, { frequencyHz: 2001 }, { positions: model.positions.toReversed() }];
    const models = [
      model,
      matrix(0),
      matrix(1),
      near(1),
      near(2),
      ...changed.map((change) => ({ ...model, ...change })),
    ];
    expect(new Set([...models.map((each) => print(each)), print(model, ['b', 'a'])]).size).toBe(9);
    expect(print(model, ['a', 'b'], { solver: 'cg' })).toBe(print(model));
  });
});

describe('the file', () => {
  async function written() {
    const directory = join(scratchFolder(), 'roof');
    const file = new StateFile(directory);
    for (const revision of [1n, 2n, 3n]) await file.write(encodeState(stateOf(revision)));
    return { directory, file, report: vi.fn() };
  }

  test('gives the newest state, and clears what a killed write left', async () => {
    const { directory, file, report } = await written();
    writeFileSync(join(directory, 'state.json.12345'), '{"ver');
    expect(await file.read('ours', report)).toEqual([stateOf(3n)]);
    expect(readdirSync(directory).sort()).toEqual(['state.json', 'state.previous.json']);
    expect(report).not.toHaveBeenCalled();
  });

  test('that is damaged is kept aside and reported, and the previous one used', async () => {
    const { directory, file, report } = await written();
    writeFileSync(join(directory, 'state.json'), 'torn');
    expect(await file.read('ours', report)).toEqual([stateOf(2n)]);
    expect(report.mock.calls).toEqual([[expect.stringMatching(/damaged.*kept as .*state\.json\.damaged/)]]);
    await file.write(encodeState(stateOf(4n)));
    expect(readFileSync(join(directory, 'state.json.damaged'), 'utf8')).toBe('torn');
    expect(decodeState(readFileSync(join(directory, 'state.previous.json'), 'utf8')).revision).toBe(2n);
  });

  test('of another model gives its revision and nothing else', async () => {
    const { file, report } = await written();
    const resumed = chooseState('other', await file.read('other', report), 0);
    expect(resumed.memories).toEqual([]);
    expect(resumed.revision).toBeGreaterThan(3n);
    expect(report).toHaveBeenCalledWith(expect.stringContaining('another geometry or model'));
  });

  test("keeps the last eight other models' states, whatever is written meanwhile", async () => {
    const { directory, file, report } = await written();
    const resumes = async (fingerprint) => chooseState(fingerprint, await file.read(fingerprint, report), 0);
    for (let model = 0; model < 10; model++) {
      const { revision } = await resumes(`typo${model}`);
      for (const step of [0n, 1n, 2n])
        await file.write(encodeState(stateOf(revision + step, { fingerprint: `typo${model}`, timeUnixNano: step })));
      if (model === 7) expect((await resumes('ours')).memories).toEqual(stateOf(3n).memories);
    }
    expect((await resumes('typo1')).timeUnixNano).toBe(2n);
    expect(readdirSync(directory).sort()).toEqual(
      [1, 2, 3, 4, 5, 6, 7, 8, 9].map((model) => `state.typo${model}.json`),
    );
  });

  test('that release 0.1.0 set aside is resumed, though a cold one has been written since', async () => {
    const { directory, file, report } = await written();
    writeFileSync(join(directory, 'state.json.other-model'), encodeState(stateOf(3n)));
    await file.write(encodeState(stateOf(9n, { memories: [] })));
    expect(chooseState('ours', await file.read('ours', report), 0).memories).toEqual(stateOf(3n).memories);
  });

  test('has its directory synced once it is in place', async () => {
    const { directory, file } = await written();
    const handle = await open(directory);
    await handle.close();
    const seen = [];
    const spy = vi.spyOn(Object.getPrototypeOf(handle), 'sync').mockImplementation(async function () {
      seen.push([
        fstatSync(this.fd).isDirectory(),
        decodeState(readFileSync(join(directory, 'state.json'), 'utf8')).revision,
      ]);
    });
    onTestFinished(() => spy.mockRestore());
    await file.write(encodeState(stateOf(4n)));
    expect(seen).toEqual([[true, 4n]]);
  });

  test('that cannot be read at all stops nothing', async () => {
    const directory = scratchFolder();
    mkdirSync(join(directory, 'state.json'));
    expect(await new StateFile(directory).read('ours', () => {})).toEqual([]);
  });
});

describe('resuming', () => {
  test('takes the newer of the disk and the broker', () => {
    const newer = stateOf(9n, { memories: [sampleMemory({ epoch: 2 })] });
    expect(chooseState('ours', [stateOf(8n), newer], 0).memories).toBe(newer.memories);
  });

  test('a newer state without gains wins only if they were taken away', () => {
    const cold = stateOf(9n, { memories: [] });
    expect(chooseState('ours', [stateOf(8n), cold], 0).memories).toHaveLength(2);
    expect(
      chooseState('ours', [stateOf(8n), decodeState(encodeState({ ...cold, cleared: true }))], 0).memories,
    ).toEqual([]);
  });

  test('passes every published revision, though the write lagged and the clock went back, or all was lost', () => {
    const first = chooseState('ours', [], 1.8e12);
    const published = first.revision + 5000n;
    expect(chooseState('ours', [first], 0).revision).toBeGreaterThan(published);
    expect(chooseState('ours', [], 1.8e12 + 10).revision).toBeGreaterThan(published);
  });
});

describe('the keeper', () => {
  function rig() {
    vi.useFakeTimers();
    onTestFinished(() => void vi.useRealTimers());
    const writes = [];
    const write = (state) => new Promise((finish) => writes.push({ ...state, finish }));
    const keeper = new StateKeeper(stateOf(0n, { memories: [sampleMemory()] }), { intervalMs: 500, write });
    const input = new Subject();
    const published = [];
    input.pipe(keeper.store()).subscribe(({ update }) => published.push(update.revision));
    const send = (revision, fields) =>
      input.next({ update: sampleUpdate({ revision }), memories: [sampleMemory(fields)] });
    return { writes, published, send };
  }

  test('lets routine updates pass, and saves only the newest of an interval', async () => {
    const { writes, published, send } = rig();
    for (const revision of [1n, 2n, 3n]) send(revision);
    expect(published).toEqual([1n, 2n, 3n]);
    await vi.advanceTimersByTimeAsync(5000);
    expect(writes.map(({ revision }) => revision)).toEqual([3n]);
  });

  test.each([{ epoch: 2 }, { frozen: true }, { anchored: true }, { phaseVariance: [4e-6, 1] }])(
    'holds %j until it is on disk',
    async (change) => {
      const { writes, published, send } = rig();
      send(1n, change);
      send(2n, change);
      await vi.advanceTimersByTimeAsync(100);
      expect(published).toEqual([]);
      writes[0].finish();
      await vi.advanceTimersByTimeAsync(0);
      expect(published).toEqual([1n, 2n]);
    },
  );

  test('holds a leap in revision, which a restart could otherwise undo', async () => {
    const { writes, published, send } = rig();
    send(10n ** 9n);
    await vi.advanceTimersByTimeAsync(100);
    expect([published, writes.map(({ revision }) => revision)]).toEqual([[], [10n ** 9n]]);
  });

  test('waits a second at most for a disk that hangs, with one write under way', async () => {
    const { writes, published, send } = rig();
    for (const epoch of [2, 3, 4]) {
      send(BigInt(epoch), { epoch });
      await vi.advanceTimersByTimeAsync(10);
    }
    await vi.advanceTimersByTimeAsync(1000);
    expect([published, writes.length]).toEqual([[2n, 3n, 4n], 1]);
  });
});
