import { Subject, VirtualTimeScheduler } from 'rxjs';
import { zeroCounters } from '../../src/daemon/context.js';
import { assembleSnapshots } from '../../src/pipeline/assemble-snapshots.js';

export const WAIT = 1000;

export const range = (first, count) => Array.from({ length: count }, (_, i) => BigInt(first) + BigInt(i));

/** A scheduler that a test moves by hand. */
export function virtualClock() {
  const scheduler = new VirtualTimeScheduler();
  function advance(ms) {
    scheduler.maxFrames = scheduler.frame + ms;
    scheduler.flush();
    scheduler.frame = scheduler.maxFrames;
  }
  return { scheduler, advance };
}

/** A reading's re is its sensor and its im its sequence number, so that a misplaced one shows. `tag` tells clocks apart. */
export function blockOf(sensors, first, count, { run = 0, tag = run, all = 0 } = {}) {
  const columns = all ? [...Array(all).keys()] : sensors;
  const samples = range(first, count).flatMap((t) => columns.flatMap((s) => [s + 100 * tag, Number(t % 100_000n)]));
  return {
    node: `n${sensors}`,
    firstSequence: BigInt(first),
    sensors,
    samples: new Float32Array(samples),
    band: 0,
    run,
    timeUnixNano: 0n,
  };
}

/** The assembler in virtual time. `rows` fills with each snapshot: its sequence, its missing sensors and its tags. */
export function assemblyRig(sensors = 4, capacity = 4096) {
  const { scheduler, advance } = virtualClock();
  const counters = zeroCounters();
  const input = new Subject();
  const rows = [];
  const reports = [];
  const onOutOfStep = (report) => reports.push(report);
  const subscription = input
    .pipe(assembleSnapshots({ sensors, bands: 1 }, { waitMs: WAIT, capacity, counters, onOutOfStep, scheduler }))
    .subscribe(({ firstSequence, samples }) => {
      for (const [row, sequence] of range(firstSequence, samples.length / (2 * sensors)).entries()) {
        const missing = [];
        const tags = new Set();
        for (let sensor = 0; sensor < sensors; sensor++) {
          const [re, im] = samples.subarray(2 * (row * sensors + sensor));
          if (Number.isNaN(re)) missing.push(sensor);
          else tags.add(re % 100 === sensor && im === Number(sequence % 100_000n) ? Math.floor(re / 100) : 'misplaced');
        }
        rows.push({ sequence, missing, tags: [...tags], at: scheduler.frame });
      }
    });
  const everyNode = [...Array(sensors).keys()];
  const send = (...args) => input.next(blockOf(...args));

  /** One node a sensor, a block of 10 every 100 ms. */
  function stream(first, count, { nodes = everyNode, ...options } = {}) {
    for (let t = 0; t < count; t += 10) {
      for (const node of nodes) send([node], BigInt(first) + BigInt(t), 10, options);
      advance(100);
    }
  }

  const sequences = () => rows.map(({ sequence }) => sequence);
  const damaged = () =>
    rows.filter(({ missing, tags }) => missing.length || tags.length > 1 || tags[0] === 'misplaced');
  return { input, subscription, scheduler, advance, counters, rows, reports, send, stream, sequences, damaged };
}
