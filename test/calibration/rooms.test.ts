import { describe, expect, it, vi } from 'vitest';
import { createRandom, hiss, PLAIN_CAPSULE, randomCapsules, SOUND_RATE } from '../../simulators/index.js';
import { responseGains } from '../../src/calibration/array/response-curve.js';
import { deviation, mean } from '../../src/linalg/statistics.js';
import { BOARDS, missesOf, roomTake, updatesFor } from '../support/rooms.js';

vi.setConfig({ testTimeout: 120_000 });

const states = ({ bands }) => [...new Set(bands.map(({ state }) => state))];
const rms = (misses, key) => Math.sqrt(mean(misses.map((miss) => miss[key] ** 2)));
const ring = roomTake('ring of 6', { seconds: 16, places: 4 });

/** The take with each sample given by `sample(channel, time, read)`. */
function altered(take, sample) {
  const channels = take.positions.length;
  const read = (channel, time) => take.audio[time * channels + channel] ?? 0;
  return { ...take, audio: take.audio.map((_, at) => sample(at % channels, Math.floor(at / channels), read)) };
}

async function expectRight(take, degrees: number, db: number) {
  const updates = await updatesFor(take);
  const misses = missesOf(updates.at(-1), take);
  expect(states(updates.at(-1))).toEqual(['locked']);
  expect(updates.flatMap((update) => missesOf(update, take)).filter(({ wrong }) => wrong)).toEqual([]);
  expect(rms(misses, 'degrees')).toBeLessThan(degrees);
  expect(rms(misses, 'db')).toBeLessThan(db);
  return updates.at(-1);
}

describe('a board in a room', () => {
  it('locks on a talker who moves, with curves that pass through the bands', async () => {
    const { bands, responses } = await expectRight(ring, 2.5, 0.35);
    for (const { frequencyHz, sensors, evidence } of bands) {
      const { re, im } = responseGains(responses, frequencyHz);
      expect(evidence).toBe('spectrum');
      for (const [i, sensor] of sensors.entries())
        expect(Math.hypot(re[i] - sensor.re, im[i] - sensor.im)).toBeLessThan(0.01);
    }
  });

  it('does not take a short last stretch for a step', async () => {
    for (const frames of [13, 16, 20]) {
      const audio = ring.audio.subarray(0, 6 * 256 * (9 * 64 + frames));
      expect(states((await updatesFor({ ...ring, audio })).at(-1))).toEqual(['locked']);
    }
  });

  it('locks on one fixed talker', () => expectRight(roomTake('line of 4', { places: 1 }), 4, 0.6));
  it('locks on steady noise', () => expectRight(roomTake('ring of 4', { sound: hiss, places: 6 }), 2.5, 0.35));
  it("does not take a body's shadow for a gain", () =>
    expectRight(roomTake('ring of 6', { places: 1, shadow: 0.6 }), 4, 0.6));
  it("does not draw levels together where the sensors' noise is loud", () =>
    expectRight(roomTake('line of 4', { snrDb: 20 }), 2.5, 0.35));

  it('leaves matched capsules as they are', async () => {
    await expectRight(roomTake('ring of 4', { capsules: BOARDS['ring of 4'].map(() => PLAIN_CAPSULE) }), 1.5, 0.2);
  });

  it("covers near talkers' curved wavefronts in its bars where there are no walls", async () => {
    const take = roomTake('line of 8', { decay: 0, places: 6, seed: 18 });
    await expectRight(take, 4, 0.35);
  });
});

describe('faults in a room', () => {
  it('names a reversed microphone, and invents no delay', async () => {
    const capsules = BOARDS['ring of 4'].map((_, i) => ({ ...PLAIN_CAPSULE, polarity: i === 3 ? -1 : 1 }));
    const { responses } = (await updatesFor(roomTake('ring of 4', { capsules, seconds: 6 }))).at(-1);
    expect(responses.map(({ polarity }) => polarity)).toEqual([1, 1, 1, -1]);
    expect(deviation(responses.map(({ delaySeconds }) => delaySeconds))).toBeLessThan(5e-6);
  });

  it('loses only the frames that are rubbish', async () => {
    const random = createRandom(1);
    const burst = (time) => time % 8000 < 256;
    await expectRight(
      altered(ring, (channel, time, read) =>
        channel > 3 && burst(time) ? random.uniform(-0.9, 0.9) : read(channel, time),
      ),
      2.5,
      0.35,
    );
  });

  it('names a dead microphone, and calibrates the rest', async () => {
    const random = createRandom(1);
    const { bands } = await expectRight(
      altered(ring, (channel, time, read) => (channel === 2 ? 3e-4 * random.gaussian() : read(channel, time))),
      2.5,
      0.45,
    );
    expect(bands[2].sensors.map(({ health }) => health)).toEqual(['ok', 'ok', 'dead', 'ok', 'ok', 'ok']);
  });

  it('names two swapped channels, and does not lock', async () => {
    const last = (await updatesFor(altered(ring, (channel, time, read) => read([1, 0][channel] ?? channel, time)))).at(
      -1,
    );
    expect(states(last)).toEqual(['acquiring']);
    expect(last.bands[2].reason).toMatch(/channels 1 and 2 .* are swapped/);
  });

  it.each([
    ['level', { db: ring.capsules[1].db + 3 }, (time, read) => 10 ** (3 / 20) * read(1, time)],
    ['delay', { delaySeconds: ring.capsules[1].delaySeconds + 1 / SOUND_RATE }, (time, read) => read(1, time - 1)],
  ])('follows a step in %s, and is never wrong on the way', async (_, change, after) => {
    const take = altered(ring, (channel, time, read) =>
      channel === 1 && time > 6.5 * SOUND_RATE ? after(time, read) : read(channel, time),
    );
    const stepped = { ...take, capsules: take.capsules.with(1, { ...take.capsules[1], ...change }) };
    const [, ...later] = await updatesFor(take);
    expect(later.flatMap((update) => missesOf(update, stepped)).filter(({ wrong }) => wrong)).toEqual([]);
    expect(states(later.at(-1))).toEqual(['locked']);
  });

  it('finds a recorder that starts 3 ms late', async () => {
    const capsules = randomCapsules(createRandom(2), 6).map((capsule, i) => ({
      ...capsule,
      delaySeconds: i % 2 ? 3e-3 : 0,
    }));
    const { responses } = (await updatesFor(roomTake('ring of 6', { capsules }))).at(-1);
    expect(responses).toHaveLength(6);
    expect(deviation(responses.map(({ delaySeconds }, i) => delaySeconds - capsules[i].delaySeconds))).toBeLessThan(
      10e-6,
    );
  });

  it('gives clocks that drift apart in ppm, with their channels, and no gains', async () => {
    const between = (channel, time, read) => {
      const [whole, part] = [Math.floor(time), time % 1];
      return (1 - part) * read(channel, whole) + part * read(channel, whole + 1);
    };
    const take = altered(ring, (channel, time, read) =>
      between(channel, channel > 3 ? time * (1 - 30e-6) : time, read),
    );
    const last = (await updatesFor(take)).at(-1);
    expect(states(last)).toEqual(['acquiring']);
    expect(last.bands[2].reason).toMatch(/channels 5-6 .* ppm fast/);
    const [, ppm] = /([\d.]+) ppm/.exec(last.bands[2].reason);
    expect(Math.abs(Number(ppm) - 30)).toBeLessThan(5);
  });

  it('never locks on noise that the microphones do not share', async () => {
    const random = createRandom(1);
    const updates = await updatesFor({
      ...ring,
      audio: ring.audio.slice(0, 6 * 8 * SOUND_RATE).map(() => 0.1 * random.gaussian()),
    });
    expect(updates.flatMap(states)).toEqual(updates.map(() => 'acquiring'));
  });
});

it('from snapshots alone, a reversed microphone on a ring of four is not explained by ramps', async () => {
  const capsules = BOARDS['ring of 4'].map((_, i) => ({ ...PLAIN_CAPSULE, polarity: i === 3 ? -1 : 1 }));
  const take = roomTake('ring of 4', { capsules, decay: 0, places: 8, seconds: 8 });
  const { bands } = (await updatesFor(take, { frequencies: [900, 1400, 2100], spectrum: false })).at(-1);
  const againstFirst = ({ sensors }) =>
    sensors.map(({ re, im }) => Math.round(re * sensors[0].re + im * sensors[0].im));
  expect(bands.map(againstFirst)).toEqual(bands.map(() => [1, 1, 1, -1]));
});
