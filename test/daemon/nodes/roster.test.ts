import { expect, test } from 'vitest';
import { NodeRoster } from '../../../src/daemon/nodes/roster.js';
import { LIMITS } from '../../../src/limits.js';

test('a full roster refuses new nodes, keeps its live ones, and makes room by forgetting the silent', () => {
  const roster = new NodeRoster(1000);
  for (let node = 0; node < LIMITS.nodes; node++) roster.admit(`n${node}`, 0);
  expect(roster.admit('new', 500)).toMatch(/nodes already/);
  expect(roster.admit('n7', 900)).toBeUndefined();
  roster.makeRoom(1200);
  expect(roster.admit('new', 1200)).toBeUndefined();
  expect(roster.list(2000).map(({ id, silent, messages }) => [id, silent, messages])).toEqual([
    ['n7', true, 2],
    ['new', false, 1],
  ]);
});
