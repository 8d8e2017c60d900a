import type { SteeringModel } from '../../../models/steering.js';
import { type Gauge, gaugeOf } from '../../gauge/gauge.js';
import { type LengthBins, lengthBins } from './fit/weights.js';
import { type Baselines, baselinesOf } from './sky/baselines.js';
import { Field } from './sky/field.js';
import { PointSky } from './sky/points.js';
import type { Sky } from './sky/types.js';

/** What follows from an array's geometry alone. */
export class Layout {
  readonly field: Field;
  readonly baselines: Baselines;
  readonly bins: LengthBins;
  readonly gauge: Gauge;
  /** Without the ramps along thin axes, which no move of the sky could make large. */
  readonly wideGauge: Gauge;

  constructor(readonly model: SteeringModel) {
    this.field = new Field(model);
    this.baselines = baselinesOf(model);
    this.bins = lengthBins(this.baselines.lengths);
    this.gauge = gaugeOf(model);
    this.wideGauge = this.gauge.without(this.baselines.thin);
  }

  /** The patterns that change no fit with this sky. */
  hiddenBy(sky: Sky): Gauge {
    if (!(sky instanceof PointSky)) return this.wideGauge;
    return sky.isAnchored || !this.model.gaugeIsExact ? this.gauge.withoutRamps() : this.gauge;
  }

  /** The patterns that a measurement with this sky leaves open. */
  openTo(sky: Sky): Gauge {
    return isAnchored(sky) ? this.gauge.withoutRamps() : this.gauge;
  }
}

export function isAnchored(sky: Sky): boolean {
  return sky instanceof PointSky && sky.isAnchored;
}
