import { firstValueFrom, from, toArray } from 'rxjs';
import { expect, test } from 'vitest';
import { UNTRIED } from '../../src/calibration/checks/failure.js';
import { range } from '../../src/linalg/statistics.js';
import { composeUpdates } from '../../src/pipeline/compose-updates.js';
import { calibratedArray } from '../support/calibration.js';

test('frozen responses stand, though the bars grow and the spectrum learns more', async () => {
  const { setup, step } = calibratedArray({ gains: { degrees: 10 } });
  const locked = { ...step(), hasGains: true, evidence: 'spectrum' };
  const sensorIds = range(locked.health.length).map(String);
  const array = { id: 'roof', sensorIds, bands: [setup], batch: { size: 128, maxWaitMs: 1000 } };
  const frequenciesHz = [0.5, 2].map((share) => share * setup.model.frequencyHz);
  let heard = 0;
  const spectrum = {
    findings() {
      heard++;
      const curves = sensorIds.map((_, i) => ({
        polarity: 1,
        levelDb: 0,
        delaySeconds: 0,
        delaySigmaSeconds: 1e-6,

        curve: {
          frequenciesHz,
          levelDb: [0, 0],
          phaseDeg: [0, (heard * i) % 5],
          levelSigmaDb: [1, 1],
          phaseSigmaDeg: [1, 1],
        },
      }));
      return { curves };
    },
  };
  const frozen = (growth) => ({
    ...locked,
    setback: UNTRIED,
    frozen: true,
    phaseSigmaDeg: locked.phaseSigmaDeg.map((sigma) => growth * sigma),
  });
  const next = { ...locked, lastSequence: locked.lastSequence + 128n };
  const rounds = [locked, frozen(1), frozen(4), next].map((report) => [{ band: 0, report }]);
  const composed = from(rounds).pipe(
    composeUpdates(array, () => ({ revision: 1n, timeUnixNano: 0n }), undefined, spectrum),
  );
  const [before, first, later, resumed] = (await firstValueFrom(composed.pipe(toArray()))).map(({ update }) => update);

  const values = ({ responses }) => responses.map(({ curve, ...rest }) => [rest, curve.levelDb, curve.phaseDeg]);
  expect([first, later].map(values)).toEqual([before, before].map(values));
  expect(later.responses[0].curve.phaseSigmaDeg[0]).toBeGreaterThan(before.responses[0].curve.phaseSigmaDeg[0]);
  expect(later.bands[0].sensors.map(({ re }) => re)).toEqual(before.bands[0].sensors.map(({ re }) => re));
  expect(resumed.responses).not.toEqual(before.responses);
});
