import { expect, test } from 'vitest';
import { createRandom, planeWaveScene, simulateArray, spiralArray } from '../../simulators/index.js';
import { createNetwork, type NetworkOptions, type SentMessage } from '../../simulators/network.js';

function send(options: Partial<NetworkOptions>, rounds: number) {
  const array = simulateArray({ scene: planeWaveScene({ positions: spiralArray(7) }), seed: 1 });
  const perfect = { sensors: 7, nodes: 3, loss: 0, duplicates: 0, reordering: 0, faults: [] };
  const network = createNetwork({ ...perfect, ...options }, createRandom(1));
  const blocks = Array.from({ length: rounds }, () => array.next(4));
  const messages = [...blocks.flatMap((block) => network.disorder(network.split(block))), ...network.disorder([])];
  return { blocks, messages };
}

const clockOf = (node: number, messages: SentMessage[]) =>
  messages.filter((message) => message.node === node).map(({ run, firstSequence }) => `${run}:${firstSequence}`);

test('nodes share out every reading', () => {
  const { blocks, messages } = send({}, 1);
  expect(messages.map((message) => message.sensors)).toEqual([
    [0, 1, 2],
    [3, 4],
    [5, 6],
  ]);
  expect(messages[1].samples.slice(4, 8)).toEqual(blocks[0][0].samples.slice(14 + 6, 14 + 10));
});

test('messages are lost, repeated and overtaken at the stated shares', () => {
  expect(send({ loss: 0.2 }, 1000).messages.length / 3000).toBeCloseTo(0.8, 1);
  expect(send({ duplicates: 0.2 }, 1000).messages.length / 3000).toBeCloseTo(1.2, 1);
  const own = send({ reordering: 0.2 }, 1000).messages.filter((message) => message.node === 0);
  expect(own).toHaveLength(1000);
  const overtaken = own.filter((message, k) => k > 0 && message.firstSequence < own[k - 1].firstSequence);
  expect(overtaken.length / 1000).toBeCloseTo(0.2 * 0.8, 1);
});

test('a node goes absent, and the clock restarts with or without a new run', () => {
  const { messages } = send(
    {
      faults: [
        { type: 'absent-node', nodes: [1], from: 4, until: 12 },
        { type: 'clock-restart', from: 8, newRun: true },
        { type: 'clock-restart', from: 15, newRun: false },
      ],
    },
    5,
  );
  expect(clockOf(0, messages)).toEqual(['0:0', '0:4', '1:0', '1:4', '1:0']);
  expect(clockOf(1, messages)).toEqual(['0:0', '1:4', '1:0']);
});
