// What every measurement must pass before a lock, whatever its evidence.

import { median } from '../../linalg/statistics.js';
import type { CheckLog } from '../checks/check.js';
import { THRESHOLDS } from '../checks/thresholds.js';
import type { Delivery } from '../fusion/health.js';
import type { Measurement } from '../fusion/measurement.js';

/** How many sensors must fit, or stay put, beside so many that do not. One alone is a fault of its own. */
export function neededBeside(odd: number): number {
  return odd > 1 ? THRESHOLDS.fittingPerMisfit * odd : 0;
}

/** Loud sensors that agree with none of the others may be in the wrong places, and the others right only by luck. */
export function sensorsAgree({ power }: Delivery, { health }: Measurement, log: CheckLog): boolean {
  const fitting = power.filter((_, i) => health[i] === 'ok');
  const loud = median(fitting) / 4;
  const misfits = health.filter((state, i) => state !== 'ok' && power[i] > loud).length;
  return log.atLeast('fitting sensors', fitting.length, neededBeside(misfits));
}
