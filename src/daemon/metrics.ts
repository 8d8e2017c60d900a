import { Counter, collectDefaultMetrics, Gauge, Histogram, type Registry } from 'prom-client';
import { LOCK_STATES, SENSOR_HEALTHS } from '../wire/gain-update.js';
import type { ArrayCounters } from '../wire/messages.js';
import { millisecondsOf } from '../wire/uint64.js';
import type { ArrayService } from './array-service.js';

const COUNTER_HELP: Readonly<Record<keyof ArrayCounters, string>> = {
  messages: 'Snapshot, sample and covariance messages received, good or bad',
  invalidMessages: 'Messages that were undecodable, empty, ill-shaped or past a limit',
  duplicateBlocks: 'Blocks that came twice',
  lateBlocks: 'Blocks that came after their snapshots had gone on without them',
  strayBlocks: 'Blocks on no clock that the array followed',
  clockRestarts: 'Restarts of the sample clock that were followed',
  snapshots: 'Snapshots assembled',
  incompleteSnapshots: 'Snapshots that went on with a reading missing',
  lostSnapshots: 'Snapshots that no node delivered',
  samples: 'Samples assembled, counted once for all sensors',
  incompleteSamples: 'Samples that went on with a sensor missing',
  lostSamples: 'Samples that no node delivered',
  skippedSamples: 'Samples that were not made into snapshots, under overload',
  batches: 'Batches calibrated',
  skippedBatches: 'Batches skipped under overload',
  skippedSnapshots: 'Snapshots in the skipped batches',
  startupSkippedBatches: 'Batches skipped from the backlog behind the first acquisition',
  updates: 'Gain updates published',
};

/** A series' labels beside `array`, and its value. */
type Sample = readonly [labels: Record<string, string | number>, value: number];

export interface DaemonMetrics {
  readonly solveSeconds: Histogram;
  readonly calibratorFailures: Counter;
  readonly reloadRefused: Gauge;
}

/** All but those returned are read from the arrays at each scrape, and cost nothing between scrapes. */
export function registerMetrics(registry: Registry, services: () => Iterable<ArrayService>): DaemonMetrics {
  const registers = [registry];
  collectDefaultMetrics({ register: registry });

  function gauge(name: string, help: string, labels: string[], read: (service: ArrayService) => Sample[]): void {
    const collect = (): void => {
      metric.reset();
      for (const service of services()) {
        for (const [more, value] of read(service)) metric.set({ array: service.context.array.id, ...more }, value);
      }
    };
    const metric = new Gauge({ name: `gainlock_${name}`, help, labelNames: ['array', ...labels], registers, collect });
  }

  for (const [key, help] of Object.entries(COUNTER_HELP) as [keyof ArrayCounters, string][]) {
    const name = `gainlock_${key.replace(/[A-Z]/g, (letter) => `_${letter.toLowerCase()}`)}_total`;
    const collect = (): void => {
      metric.reset();
      for (const { context } of services()) metric.inc({ array: context.array.id }, context.counters[key]);
    };
    const metric = new Counter({ name, help, labelNames: ['array'], registers, collect });
  }

  gauge('band_state', "1 for the band's present state", ['band', 'state'], ({ gains }) =>
    (gains.latest?.bands ?? []).flatMap((each, band) =>
      LOCK_STATES.map((state): Sample => [{ band, state }, +(each.state === state)]),
    ),
  );
  gauge('explained_ratio', "Share of the last batch's power that the model explains", ['band'], ({ gains }) =>
    (gains.latest?.bands ?? []).map(({ explained }, band) => [{ band }, explained]),
  );
  gauge('pointing_sigma_degrees', "The shift that the phase ramp's error gives every source", ['band'], ({ gains }) =>
    (gains.latest?.bands ?? []).flatMap(({ pointingSigmaDeg: sigma }, band): Sample[] =>
      sigma ? [[{ band }, sigma]] : [],
    ),
  );
  gauge('anchored', "1 while the band's bearings are true", ['band'], ({ gains }) =>
    (gains.latest?.bands ?? []).map(({ anchored }, band) => [{ band }, +anchored]),
  );
  gauge('sensors', 'Sensors of each health', ['band', 'health'], ({ gains }) =>
    (gains.latest?.bands ?? []).flatMap(({ sensors }, band) =>
      SENSOR_HEALTHS.map((health): Sample => [{ band, health }, sensors.filter((s) => s.health === health).length]),
    ),
  );
  gauge('last_update_timestamp_seconds', 'When the gains were last published', [], ({ gains }) =>
    gains.latest ? [[{}, millisecondsOf(gains.latest.timeUnixNano) / 1000]] : [],
  );
  gauge('nodes', 'Nodes that have been heard from', ['silent'], ({ context }) => {
    const nodes = context.nodes.list(Date.now());
    return [false, true].map((silent) => [{ silent: `${silent}` }, nodes.filter((n) => n.silent === silent).length]);
  });
  gauge('queued_jobs', 'Batches and requests that wait for a worker', [], ({ calibrators }) => [
    [{}, calibrators.backlog()],
  ]);
  gauge('problems', "Problems in the array's status", [], ({ context }) => [[{}, context.problems.list().length]]);

  return {
    solveSeconds: new Histogram({
      name: 'gainlock_solve_seconds',
      help: 'Time that a worker spent on one batch',
      buckets: [0.001, 0.002, 0.005, 0.01, 0.02, 0.05, 0.1, 0.2, 0.5, 1, 2, 5, 10],
      registers,
    }),
    reloadRefused: new Gauge({
      name: 'gainlock_config_reload_refused',
      help: '1 if the last reload found a bad config, and changed nothing',
      registers,
    }),
    calibratorFailures: new Counter({
      name: 'gainlock_calibrator_failures_total',
      help: 'Jobs lost to a crashed worker or calibrator',
      registers,
    }),
  };
}
