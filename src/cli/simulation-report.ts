import { describeRamps, type Score } from '../../simulators/messages.js';
import { type GainUpdate, LOCK_STATES, SENSOR_HEALTHS } from '../wire/gain-update.js';

const LONGEST_PAUSE_SECONDS = 30;
const MOST_NAMED_SENSORS = 4;

function conditionOf({ bands }: GainUpdate): string {
  const states = LOCK_STATES.flatMap((state) => {
    const count = bands.filter((band) => band.state === state).length;
    return count === 0 ? [] : count === bands.length ? state : `${count} ${state}`;
  });
  const troubles = SENSOR_HEALTHS.filter((health) => health !== 'ok').flatMap((health) => {
    const sensors = new Set(
      bands.flatMap((band) => band.sensors.flatMap((gain, i) => (gain.health === health ? i : []))),
    );
    if (sensors.size === 0) return [];
    return sensors.size > MOST_NAMED_SENSORS
      ? `${sensors.size} sensors ${health}`
      : `sensor ${[...sensors].join(', ')} ${health}`;
  });
  return [states.join(', '), ...troubles].join('; ');
}

/** The mean over the bands, in dB and as an rms percentage. */
function errorText(db: Score['db']): string {
  const powers = db.flatMap((each) => (each === null ? [] : 10 ** (each / 10)));
  if (powers.length === 0) return 'not known'.padEnd(17);
  const power = powers.reduce((sum, each) => sum + each) / powers.length;
  return `${(10 * Math.log10(power)).toFixed(1).padStart(5)} dB ${`(${(100 * Math.sqrt(power)).toFixed(2)}%)`.padStart(8)}`;
}

/** Prints the true error: at every change of state or health, and otherwise less and less often. */
export function createSimulationReport(): (score: Score, update?: GainUpdate) => void {
  let startedAt: number | undefined;
  let lastCondition = '';
  let changedAt = 0;
  let dueAt = 0;
  return ({ db, ramps }, update) => {
    startedAt ??= performance.now();
    const seconds = (performance.now() - startedAt) / 1000;
    const condition = update ? conditionOf(update) : 'uncorrected';
    if (condition !== lastCondition) changedAt = seconds;
    else if (seconds < dueAt) return;
    lastCondition = condition;
    dueAt = seconds + Math.min(LONGEST_PAUSE_SECONDS, Math.max(0.4, (seconds - changedAt) / 2));
    const words = [condition, describeRamps(ramps)].filter(Boolean).join('; ');
    process.stdout.write(`${seconds.toFixed(1).padStart(6)} s  true error ${errorText(db)}  ${words}\n`);
  };
}
