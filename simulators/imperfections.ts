// Ways in which a real array departs from its model. Each takes a scene, and gives one with the same models.

import type { ComplexVector } from '../src/linalg/complex.js';
import type { Point } from '../src/models/spec.js';
import { cloneVector, filledVector, gaussianVector, scaleEntry } from './complex.js';
import type { Random } from './random.js';
import { createRandom } from './random.js';
import type { Scene } from './scenes.js';

/** Waves in the random function of direction that each sensor's error is. */
const ERROR_WAVES = 24;

const AVERAGED_PLACES = 1024;

function responseOf(scene: Scene, band: number, location: Point, re: number, im: number): ComplexVector {
  const response = filledVector(scene.sensors, 0);
  scene.add(response, band, location, re, im);
  return response;
}

/** A scene whose response to each source is changed in place before it is added. */
function distorted(scene: Scene, change: (response: ComplexVector, location: Point) => void): Scene {
  return {
    ...scene,
    add(field, band, location, re, im) {
      const response = responseOf(scene, band, location, re, im);
      change(response, location);
      for (let i = 0; i < scene.sensors; i++) {
        field.re[i] += response.re[i];
        field.im[i] += response.im[i];
      }
    },
  };
}

/**
 * Each sensor's log gain has an error of this `rms` that depends on where the source is. Places `width` apart have
 * nearly independent errors: in direction cosine, or in metres in the near field.
 */
export function withDirectionErrors(
  scene: Scene,
  random: Random,
  { rms, width }: { rms: number; width: number },
): Scene {
  const waves = Array.from({ length: ERROR_WAVES }, () => ({
    slopes: [0, 1, 2].map(() => (2 * random.gaussian()) / width),
    sizes: gaussianVector(random, scene.sensors, rms / Math.sqrt(ERROR_WAVES)),
  }));
  return distorted(scene, (response, [x, y, z]) => {
    const error = filledVector(scene.sensors, 0);
    for (const { slopes, sizes } of waves) {
      const phase = slopes[0] * x + slopes[1] * y + slopes[2] * z;
      const [cos, sin] = [Math.cos(phase), Math.sin(phase)];
      for (let i = 0; i < scene.sensors; i++) {
        error.re[i] += cos * sizes.re[i] - sin * sizes.im[i];
        error.im[i] += sin * sizes.re[i] + cos * sizes.im[i];
      }
    }
    for (let i = 0; i < scene.sensors; i++) scaleEntry(response, i, Math.exp(error.re[i]), error.im[i]);
  });
}

/** Each place has echoes of its own, at these amplitudes, from other places that never change. */
export function withEchoes(scene: Scene, random: Random, amplitudes: readonly number[]): Scene {
  return {
    ...scene,
    add(field, band, location, re, im) {
      scene.add(field, band, location, re, im);
      const walls = random.fork(location.join());
      for (const amplitude of amplitudes) {
        const phase = walls.uniform(0, 2 * Math.PI);
        const [cos, sin] = [amplitude * Math.cos(phase), amplitude * Math.sin(phase)];
        scene.add(field, band, scene.place(walls), cos * re - sin * im, sin * re + cos * im);
      }
    },
  };
}

/**
 * Each sensor also hears the others: its nearest neighbour at this `strength`, and the rest as 1 / distance^2. What that
 * does to every place alike is a gain, so it is divided out, and the true gains stand for it.
 */
export function withCoupling(scene: Scene, positions: readonly Point[], wavelength: number, strength: number): Scene {
  const links = positions.map((p) => {
    const distances = positions.map((q) => Math.hypot(p[0] - q[0], p[1] - q[1], p[2] - q[2]));
    const nearest = Math.min(...distances.filter((distance) => distance > 0));
    const row = filledVector(positions.length, 1);
    for (const [j, distance] of distances.entries())
      scaleEntry(
        row,
        j,
        distance > 0 ? strength * (nearest / distance) ** 2 : 0,
        (-2 * Math.PI * distance) / wavelength,
      );
    return row;
  });
  const coupled = distorted(scene, (response) => {
    const { re, im } = cloneVector(response);
    for (const [i, link] of links.entries()) {
      for (let j = 0; j < re.length; j++) {
        response.re[i] += link.re[j] * re[j] - link.im[j] * im[j];
        response.im[i] += link.re[j] * im[j] + link.im[j] * re[j];
      }
    }
  });
  const random = createRandom('coupling');
  const usual = filledVector(scene.sensors, 0);
  for (let k = 0; k < AVERAGED_PLACES; k++) {
    const place = scene.place(random);
    const [alone, together] = [scene, coupled].map((some) => responseOf(some, 0, place, 1, 0));
    for (let i = 0; i < scene.sensors; i++) {
      scaleEntry(together, i, 1 / Math.hypot(alone.re[i], alone.im[i]), -Math.atan2(alone.im[i], alone.re[i]));
      usual.re[i] += together.re[i] / AVERAGED_PLACES;
      usual.im[i] += together.im[i] / AVERAGED_PLACES;
    }
  }
  return distorted(coupled, (response) => {
    for (const [i, re] of usual.re.entries())
      scaleEntry(response, i, 1 / Math.hypot(re, usual.im[i]), -Math.atan2(usual.im[i], re));
  });
}
