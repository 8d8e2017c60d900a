import { expect, it } from 'vitest';
import * as library from '../src/index.js';
import * as papers from '../src/papers.js';

// A name may join these lists, and never leave them.
it('exports what has been released', () => {
  expect(Object.keys(library).sort()).toEqual([
    'Framer',
    'InputError',
    'chooseFrameLength',
    'chooseFrequencies',
    'createBandCalibrator',
    'createSourceRecoverer',
    'decodeGainUpdate',
    'decodeSnapshotBlock',
    'encodeSnapshotBlock',
    'subscribeToGains',
  ]);
  expect(Object.keys(papers).sort()).toEqual([
    'calibrateByDescent',
    'calibrateConvex',
    'createConstraint',
    'createLasso',
    'fixedDictionary',
    'forwardBackward',
    'forwardBackwardForNoise',
    'gridMatrix',
    'huberError',
    'kalman',
    'kalmanAitken',
    'kalmanPlain',
    'linearise',
    'offGridPursuit',
    'primalDual',
    'psi',
    'squaredError',
  ]);
});
