import { figure, megabytes } from './support/figures.js';
import { measureArrays } from './support/many-arrays.js';
import { probe } from './support/processes.js';

/** How much more than the method's own growth is put down to caches and the noise of timing. */
const SLACK = 1.5;

function measure(setting, { quick, progress }) {
  progress(JSON.stringify(setting));
  const { trials, peakBytes } = probe({ ...setting, tracked: quick ? 4 : 40 });
  const [{ coldMs, trackMs, locked }] = trials;
  if (!locked) throw new Error(`no steady lock with ${JSON.stringify(setting)}`);
  return {
    trackMs,
    peakBytes,
    text: `${figure(trackMs)} ms a batch, cold lock ${figure(coldMs)} ms, ${megabytes(peakBytes)}`,
  };
}

/** Compares with the case before: the time may grow by `timeFactor` and the process's memory by `memoryFactor`. */
function compare(what, before, after, timeFactor, memoryFactor) {
  const [time, memory] = [after.trackMs / before.trackMs, after.peakBytes / before.peakBytes];
  return {
    what,
    result: `${after.text}: time ${figure(time)}x, memory ${figure(memory)}x`,
    target: `Time ${timeFactor}x, memory ${memoryFactor}x, each within half as much again`,
    met: time <= SLACK * timeFactor && memory <= SLACK * memoryFactor,
  };
}

export default async function* (context) {
  // Twice the sensors make a dictionary and an information matrix four times the size. Factorising is cubic, but
  // costs less than the batch's products at these sizes.
  for (const [model, name] of [
    ['matrix', 'Matrix of m x 2m'],
    ['far-field', 'Far field'],
  ]) {
    let before = null;
    for (const sensors of context.quick ? [16, 32, 64] : [16, 32, 64, 128, 256, 512]) {
      const after = measure({ model, sensors }, context);
      const what = `${name}, ${sensors} sensors, one core`;
      yield before ? compare(what, before, after, 4, 4) : { what, result: after.text };
      before = after;
    }
  }

  const [usual, tenfold] = [256, 2560].map((batch) => measure({ batch }, context));
  yield compare('Batches of 2,560 against 256, matrix of 64 x 128', usual, tenfold, 10, 10);

  const [count, batches] = context.quick ? [2, 40] : [10, 500];
  const few = await measureArrays(context, count, batches);
  yield { what: `${count} far-field arrays of 32 sensors in one daemon`, result: few.text };
  const many = await measureArrays(context, 10 * count, batches);
  yield {
    what: `${10 * count} such arrays`,
    result: many.text,
    target: 'The same time a batch, within half as much again; memory at most 10x',
    met: many.locked && many.cpuMs <= SLACK * few.cpuMs && many.bytes <= 10 * few.bytes,
  };
}
