import { expect, it } from 'vitest';
import { simulateArray } from '../../../simulators/index.js';
import { screenReadings } from '../../../src/calibration/evidence/readings.js';
import { onesVector } from '../../../src/linalg/complex.js';
import { createModel } from '../../../src/models/model.js';
import { fixedScene } from '../../support/covariances.js';

it.each([
  ['gives way to', 0.9, false],
  ['makes its own test after', 0.4, true],
])('%s a sparse fit that finds near sources and explains %d of the power', (_, explained, locked) => {
  const array = simulateArray({ scene: fixedScene(), seed: 1, snrDb: -3 });
  const model = createModel(array.scene.models[0]);
  const [own, sparse] = [0, 1].map(() => new BandLock(model, onesVector(model.sensors)));
  const [batch] = array.next(4096);
  const near = { cause: 'near', wavelengths: 25, checks: [], explained };
  new CovarianceRoute(model, own).takeSnapshots(batch, screenReadings(batch.samples, model.sensors), sparse, near);
  expect(own.isLocked).toBe(locked);
});
