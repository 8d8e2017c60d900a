// Every run that is known to have published wrong gains, mended or not.
import { expect, it } from 'vitest';
import { runTrial } from '../support/trials.js';

async function outcomeOf(scene, array, seed) {
  const { updates, wrong } = await runTrial(scene, array, seed);
  return { wrong, everLocked: updates.some(({ state }) => state === 'locked') };
}

it.each([
  ['a flip late in a batch', 'cloud of 16', 4],
  ['a flip late in a batch', 'ring of 6', 6],
  ['a flip late in a batch', 'ring of 6', 200],
  ['a restart after an anchor', 'MIMO line of 12', 102],
  ['a restart after an anchor', 'MIMO line of 12', 12_000],
  ['a restart after an anchor', 'cloud of 16', 0],
  ['a restart after an anchor', 'cloud of 16', 203],
  ['a restart after an anchor', 'cloud of 16', 13_011],
  ['a restart after an anchor', 'grid of 16', 1],
  ['a restart after an anchor', 'line of 8', 12_008],
  ['a restart after an anchor', 'line of 8', 12_013],
  ['a restart after an anchor', 'line of 8', 14_007],
  ['a restart after an anchor', 'ring of 6', 12_015],
  ['a restart after an anchor', 'ring of 6', 13_006],
  ['clipping', 'cloud of 16', 7],
  ['clipping', 'cloud of 16', 12_012],
  ['clipping', 'near-field line of 16', 12_002],
  ['coupling', 'near-field line of 16', 12_015],
  ['coupling', 'near-field line of 16', 13_012],
  ['coupling', 'near-field line of 16', 14_006],
  ['drifting', 'near-field line of 16', 13_004],
  ['drifting', 'near-field line of 16', 14_004],
  ['errors of direction', 'MIMO line of 12', 13_013],
  ['errors of direction', 'line of 8', 12_004],
  ['errors of direction', 'line of 8', 14_012],
  ['errors of direction', 'near-field line of 16', 12_000],
  ['errors of direction', 'near-field line of 16', 12_008],
  ['errors of direction', 'near-field line of 16', 13_000],
  ['errors of direction', 'near-field line of 16', 13_004],
  ['errors of direction', 'near-field line of 16', 14_000],
  ['errors of direction', 'ring of 6', 12_011],
  ['errors of direction', 'spiral of 24', 202],
  ['few paths at a time', 'grid of 16', 12_002],
  ['few paths at a time', 'grid of 16', 12_014],
  ['few paths at a time', 'line of 8', 13_005],
  ['few paths at a time', 'line of 8', 13_013],
  ['few paths at a time', 'line of 8', 14_009],
  ['off by one', 'near-field line of 16', 13_001],
  ['two fixed sources', 'MIMO line of 12', 1],
  ['two fixed sources', 'MIMO line of 12', 12_015],
  ['two fixed sources', 'cloud of 16', 2],
  ['two fixed sources', 'cloud of 16', 12_002],
  ['two fixed sources', 'cloud of 16', 12_014],
  ['two swapped', 'grid of 16', 101],
  ['two swapped', 'matrix of 32', 1],
])('locks on right gains for %s on a %s, seed %i', async (...trial) => {
  expect(await outcomeOf(...trial)).toEqual({ wrong: false, everLocked: true });
});

// These have the wrong model, or say too little of the gains to need a lock.
it.each([
  ['clipping', 'near-field line of 16', 13_000],
  ['few paths at a time', 'line of 8', 1],
  ['fixed sources with echoes', 'MIMO line of 12', 5],
  ['fixed sources with echoes', 'near-field line of 16', 12_011],
  ['near sources', 'MIMO line of 12', 7],
  ['near sources', 'grid of 16', 2],
  ['near sources', 'line of 8', 3],
  ['off by one', 'grid of 16', 12_008],
  ['shuffled', 'matrix of 32', 13_012],
  ['two fixed sources', 'line of 8', 4],
  ['two fixed sources', 'near-field line of 16', 2],
  ['two fixed sources', 'near-field line of 16', 7],
  ['two fixed sources', 'ring of 6', 12_006],
  ['two swapped', 'MIMO line of 12', 0],
  ['two swapped', 'cloud of 16', 4],
  ['two swapped', 'cloud of 16', 12_013],
  ['two swapped', 'cloud of 16', 13_004],
  ['two swapped', 'cloud of 16', 13_008],
  ['two swapped', 'cloud of 16', 13_012],
])('gives no wrong gains for %s on a %s, seed %i', async (...trial) => {
  expect((await outcomeOf(...trial)).wrong).toBe(false);
});

// Not mended. Move each to a list above when it is.
it.each([
  ['a restart after an anchor', 'MIMO line of 12', 14_007],
  ['a restart after an anchor', 'ring of 6', 14_004],
  ['a rigid sphere', 'sphere of 12', 12_004],
  ['fixed near sources', 'line of 8', 12_008],
  ['fixed sources with echoes', 'MIMO line of 12', 14_010],
  ['fixed sources with echoes', 'cloud of 16', 14_010],
  ['fixed sources with echoes', 'line of 8', 14_008],
  ['two swapped', 'cloud of 16', 14_000],
])('still gives wrong gains for %s on a %s, seed %i', async (...trial) => {
  expect(await outcomeOf(...trial)).toEqual({ wrong: true, everLocked: true });
});
