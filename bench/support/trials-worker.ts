// Runs the honesty trials that its parent sends, so that every core has some.
import { runTrial } from '../../test/support/trials.js';

process.on('message', async ([scene, array, seed]) => {
  const { snrDb, size, updates, worst, wrong, locked, lockedBarDegrees } = await runTrial(scene, array, seed);
  const figures = Object.entries(worst ?? {}).flatMap(([key, value]) =>
    value === undefined ? [] : [[key, Number(Number(value).toFixed(2))]],
  );
  const states = updates.map(({ state }) => state[0]).join('');
  const { evidence } = updates.find(({ miss }) => miss === worst);
  const outcome = { wrong, locked, lockedBarDegrees };
  process.send({ ...Object.fromEntries(figures), scene, array, seed, snrDb, size, states, evidence, ...outcome });
});
