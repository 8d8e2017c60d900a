// What the directions that were heard say of the ramp: none lies beyond the horizon, and often many lie near it.

import { TURN } from '../../linalg/angles.js';
import { dot } from '../../linalg/real.js';
import { largest, smallest } from '../../linalg/statistics.js';
import type { Likelihood } from './peaks.js';
import type { Places } from './places.js';
import type { ShiftSpace } from './space.js';

/** Sources at about one distance from the zenith, in cosines: a ring for a flat array, a sphere for any other. */
interface Shell {
  readonly radius: number;
  readonly width: number;
}

/** One kind of sky. A `share` of its sources lie on the shell, and the rest anywhere within `fill`. */
interface Sky {
  readonly chance: number;
  readonly shell?: Shell;
  readonly share: number;
  readonly fill: number;
}

/** A wrong speed or size, near sources, or coupling between the sensors may put places out to here. */
const STRETCH = 1.3;
const STRETCHED: Sky = { chance: 0.02, share: 0, fill: STRETCH };
const ANYWHERE: Sky = { chance: 0.55, share: 0, fill: 1 };

const onShell = (chance: number, radius: number, width: number, share = 0.95, fill = 1): Sky => ({
  chance,
  shell: { radius, width },
  share,
  fill,
});
/** The horizon of an array that seems larger than it is. */
const ENLARGED = [
  onShell(0.02, 1.03, 0.02, 0.9, STRETCH),
  onShell(0.01, 1.08, 0.03, 0.9, STRETCH),
  onShell(0.003, 1.16, 0.045, 0.9, STRETCH),
];

const SKIES = {
  line: [ANYWHERE, STRETCHED],
  // Elevations of 0 to 10 degrees, then a common one of up to 37.
  flat: [
    ANYWHERE,
    STRETCHED,
    onShell(0.25, 0.995, 0.005),
    onShell(0.1, 0.995, 0.005, 0.5),
    onShell(0.03, 0.97, 0.015),
    onShell(0.01, 0.93, 0.025),
    onShell(0.005, 0.84, 0.04),
    ...ENLARGED,
  ],
  horizon: [onShell(0.95, 0.995, 0.005, 1), onShell(0.02, 0.97, 0.015, 1), ...ENLARGED],
  solid: [onShell(0.8, 1, 0.003, 1), onShell(0.15, 0.99, 0.02, 1), STRETCHED, ...ENLARGED],
};

/** The volume of a unit ball in 1, 2 and 3 dimensions. */
const BALL = [2, Math.PI, (2 * TURN) / 3];
/** This share of the places are false, and lie anywhere within twice the horizon. */
const FALSE_PLACES = 0.02;
/** No table of positions gives cosines better than this. */
const LEAST_ERROR = 0.002;
/** Of the height of a source that is declared to be on the ground. */
const GROUND_VARIANCE = 0.1 ** 2;
/** Where aliases are closer than this, every place is inside some horizon and near another. */
const CLOSEST_ALIAS = 1.2;

export interface SkyEvidence {
  readonly likelihood: Likelihood;
  /** The narrowest feature that it may have. */
  readonly detail: number;
}

/** `roughness` is the variance of each phase's error of direction. Undefined if the places can say nothing. */
export function skyEvidence(
  space: ShiftSpace,
  places: Places,
  roughness: number,
  horizon: boolean,
): SkyEvidence | undefined {
  const { dimensions, information, aliases } = space;
  if (places.all.length === 0 || aliases.some((alias) => Math.hypot(...alias) < CLOSEST_ALIAS)) return undefined;
  const skies = [SKIES.line, horizon ? SKIES.horizon : SKIES.flat, SKIES.solid][dimensions - 1];
  const up = horizon && dimensions === 3 ? space.fromWorld([0, 0, 1]) : undefined;
  const ball = BALL[dimensions - 1];
  const floor = FALSE_PLACES / (ball * 2 ** dimensions);
  const weights = places.weights();
  const images = [space.origin, ...aliases];
  const [densities, nats, step] = [new Float64Array(skies.length), new Float64Array(skies.length), space.origin];

  const addDensities = (error: number, blur: number): void => {
    let [squared, along] = [0, 0];
    for (let k = 0; k < dimensions; k++) {
      squared += step[k] ** 2;
      along += step[k] ** 2 / information[k];
    }
    const radius = Math.sqrt(squared);
    const variance = (error * along) / (squared || 1) + LEAST_ERROR ** 2 + blur;
    const sigma = Math.sqrt(variance);
    if (radius > STRETCH + 4 * sigma) return;
    const ground = up ? 2 * gaussian(dot(up, step), GROUND_VARIANCE + variance) : 1;
    const inside = stepDown((radius - 1) / sigma) / ball;
    const stretched = stepDown((radius - STRETCH) / sigma) / (ball * STRETCH ** dimensions);
    for (let h = 0; h < skies.length; h++) {
      const { shell, share, fill } = skies[h];
      densities[h] += (1 - share) * (fill > 1 ? stretched : inside);
      if (!shell) continue;
      const area = dimensions * ball * shell.radius ** (dimensions - 1);
      densities[h] += (share * ground * gaussian(radius - shell.radius, variance + shell.width ** 2)) / area;
    }
  };

  const likelihood: Likelihood = (shift, blur) => {
    nats.fill(0);
    for (let p = 0; p < weights.length; p++) {
      const { at, noise } = places.all[p];
      const nearest = aliases.length > 0 ? space.between(shift, at) : undefined;
      densities.fill(floor);
      for (const image of images) {
        for (let k = 0; k < dimensions; k++) step[k] = nearest ? nearest[k] + image[k] : at[k] - shift[k];
        addDensities(noise + roughness, blur);
      }
      for (let h = 0; h < skies.length; h++) nats[h] += weights[p] * Math.log(densities[h]);
    }
    const top = largest(nats);
    return top + Math.log(skies.reduce((total, { chance }, h) => total + chance * Math.exp(nats[h] - top), 0));
  };
  const sharpest = (smallest(places.all.map(({ noise }) => noise)) + roughness) / largest(information);
  return { likelihood, detail: Math.sqrt((sharpest + LEAST_ERROR ** 2) / weights.length) };
}

function gaussian(distance: number, variance: number): number {
  return distance ** 2 > 50 * variance ? 0 : Math.exp(-(distance ** 2) / (2 * variance)) / Math.sqrt(TURN * variance);
}

/** The chance that a unit normal passes x, to within 0.0002. */
function stepDown(x: number): number {
  return Math.abs(x) > 5 ? Number(x < 0) : 1 / (1 + Math.exp(x * (1.5976 + 0.070566 * x * x)));
}
