import { expect, test } from 'vitest';
import { trueErrorDb } from '../../simulators/index.js';
import { loadScenario, shippedScenarios, startScenario } from '../../simulators/scenario.js';
import { createBandCalibrator } from '../../src/calibration/calibrator.js';
import { InputError } from '../../src/errors.js';
import { scenarioFile, scenarioWithConfig } from '../support/scenario.js';

const shapes = ['line', 'grid', 'cloud'].map((shape) => ({ model: { type: 'far-field', shape } }));

test.each([...shippedScenarios(), ...shapes])('the config written for %j locks on its snapshots', async (given) => {
  const { scenario, config } = await scenarioWithConfig(given);
  const { array } = startScenario(scenario);
  const [setup] = config.arrays[0].bands;
  const calibrator = createBandCalibrator(setup);
  // Sources far below the noise need as much more data.
  const batches = given === 'weak-sources' ? 16 : 2;
  for (let batch = 1; batch < batches; batch++) calibrator.process(array.next(scenario.batch)[0]);
  const [block] = array.next(scenario.batch);
  const { state, gains } = calibrator.process(block);
  expect(config.warnings).toEqual([]);
  expect(state).toBe('locked');
  expect(trueErrorDb(array.scene.models[0], block.truth, gains)).toBeLessThan(-28);
});

const matrix = { type: 'matrix', sensors: 8, atoms: 16 };

test.each([
  [{ arrays: [] }, 'simulate --config'],
  [{ snrdb: 10 }, 'Did you mean "snrDb"'],
  [{ faults: [{ type: 'deaf' }] }, 'Did you mean "dead"'],
  [{ faults: [{ type: 'dead', sensors: [24] }] }, 'faults[0].sensors must be distinct numbers from 0 to 23'],
  [{ faults: [{ type: 'absent-node', nodes: [4] }] }, 'faults[0].nodes must be distinct numbers from 0 to 3'],
  [{ faults: [{ type: 'silence', from: 9, until: 9 }] }, 'until must be above its from'],
  [{ faults: [{ type: 'reference', location: [30, 10], until: 9 }] }, 'Give direction cosines'],
  [{ model: matrix, faults: [{ type: 'reference', location: [0, 0], until: 9 }] }, 'A matrix model has no locations'],
  [{ model: { ...matrix, sensors: 2000, atoms: 200_000 } }, 'must have at most'],
  [{ model: { type: 'far-field', sensors: 2000 }, network: { block: 60_000 } }, 'network.block must be at most'],
  [{ sources: { fewest: 4, most: 2 } }, 'sources.fewest must not be above'],
])('%j is refused', async (settings, words) => {
  const error = await loadScenario(scenarioFile(settings)).catch((refusal) => refusal);
  expect(error).toBeInstanceOf(InputError);
  expect(error.message).toContain(words);
});
