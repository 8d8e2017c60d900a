// Sensors on a rigid sphere, which shadows them and sends the waves the long way round.
import type { Point } from '../src/models/spec.js';
import { FREQUENCY, SPEED } from './geometry.js';
import { planeWaveScene, type Scene, type WaveOptions } from './scenes.js';

/** Evenly spread over a sphere at the origin. */
export function sphereArray(sensors: number, radius: number): Point[] {
  return Array.from({ length: sensors }, (_, i) => {
    const z = 1 - (2 * i + 1) / sensors;
    const [across, turn] = [radius * Math.sqrt(1 - z * z), i * Math.PI * (3 - Math.sqrt(5))];
    return [across * Math.cos(turn), across * Math.sin(turn), radius * z];
  });
}

/**
 * Rayleigh's series for the pressure on the sphere, at this cosine from the source: the sum over n of
 * (2n + 1) j^(n - 1) P_n(cosine) / (ka^2 h_n'(ka)), with h the spherical Hankel function of the second kind.
 */
export function pressureOnSphere(ka: number, cosine: number): [re: number, im: number] {
  const [sin, cos] = [Math.sin(ka) / ka, Math.cos(ka) / ka];
  let [before, hankel, turn] = [
    [cos, -sin],
    [sin, cos],
    [0, -1],
  ];
  let [lower, legendre, re, im] = [0, 1, 0, 0];
  for (let n = 0; n < ka + 14; n++) {
    const [a, b] = [0, 1].map((part) => before[part] - ((n + 1) / ka) * hankel[part]);
    const size = ((2 * n + 1) * legendre) / (ka * ka * (a * a + b * b));
    re += size * (turn[0] * a + turn[1] * b);
    im += size * (turn[1] * a - turn[0] * b);
    [before, hankel] = [hankel, hankel.map((value, part) => ((2 * n + 1) / ka) * value - before[part])];
    [lower, legendre] = [legendre, ((2 * n + 1) * cosine * legendre - n * lower) / (n + 1)];
    turn = [-turn[1], turn[0]];
  }
  return [re, im];
}

/** Plane waves on such an array. The calibrator is told only the positions. */
export function rigidSphereScene(options: WaveOptions): Scene {
  const { positions, frequencies = [FREQUENCY], speed = SPEED } = options;
  const radius = Math.hypot(...positions[0]);
  return {
    ...planeWaveScene(options),
    add(field, band, [x, y, z], re, im) {
      const ka = (2 * Math.PI * frequencies[band] * radius) / speed;
      for (const [i, p] of positions.entries()) {
        const [a, b] = pressureOnSphere(ka, (p[0] * x + p[1] * y + p[2] * z) / radius);
        field.re[i] += re * a - im * b;
        field.im[i] += re * b + im * a;
      }
    },
  };
}
