import type { ComplexVector } from '../src/linalg/complex.js';
import { directionOfAngles } from '../src/models/bearings.js';
import type { Point } from '../src/models/spec.js';
import { filledVector } from './complex.js';
import { direction } from './geometry.js';
import type { Random } from './random.js';
import type { Scene, Source } from './scenes.js';

/** A diffuse sky is this many faint sources, in a band across it of this half-width in direction cosines. */
const DIFFUSE = { sources: 96, halfWidth: 0.2 };

/** The scene, with these sources in every snapshot in place of its own, or `besides` them. */
function withSources(scene: Scene, sources: readonly Source[], besides = false): Scene {
  const responseTo = (location: Point, band: number): ComplexVector => {
    const response = filledVector(scene.sensors, 0);
    scene.add(response, band, location, 1, 0);
    return response;
  };
  const responses = new Map(
    sources.map(({ location }) => [location, scene.models.map((_, band) => responseTo(location, band))]),
  );
  return {
    ...scene,
    draw: (random) => [...(besides ? scene.draw(random) : []), ...sources],
    add(field, band, location, re, im) {
      const response = responses.get(location)?.[band];
      if (!response) return scene.add(field, band, location, re, im);
      for (let i = 0; i < scene.sensors; i++) {
        field.re[i] += re * response.re[i] - im * response.im[i];
        field.im[i] += re * response.im[i] + im * response.re[i];
      }
    },
  };
}

/** So many sources that stay put, at random places, with powers from 0.5 to 1.5. */
export function withFixedSources(scene: Scene, random: Random, count: number): Scene {
  const draw = (): Source => ({ location: scene.place(random), level: Math.sqrt(random.uniform(0.5, 1.5)) });
  return withSources(scene, Array.from({ length: count }, draw));
}

/** Adds a band of emission across the sky, like the Galaxy, with the power of so many of the scene's sources. */
export function withDiffuseSky(scene: Scene, random: Random, power: number): Scene {
  const [turn, offset] = [random.uniform(0, Math.PI), random.uniform(-0.3, 0.3)];
  const draw = (): Source => {
    const [along, across] = [random.uniform(-0.8, 0.8), offset + DIFFUSE.halfWidth * random.uniform(-1, 1)];
    const [cos, sin] = [Math.cos(turn), Math.sin(turn)];
    return {
      location: direction(along * cos - across * sin, along * sin + across * cos),
      level: Math.sqrt(power / DIFFUSE.sources),
    };
  };
  return withSources(scene, Array.from({ length: DIFFUSE.sources }, draw), true);
}

/**
 * What a direction finder hears: transmitters on the ground, one in each snapshot. They are spread over an `arc` of
 * degrees, with elevations of up to 8.
 */
export function withTransmitters(scene: Scene, random: Random, count: number, arc = 360): Scene {
  const start = random.uniform(0, 360);
  const locations = Array.from({ length: count }, (_, k) =>
    directionOfAngles(start + ((k + random.uniform(0.2, 0.8)) * arc) / count, random.uniform(0, 8)),
  );
  const place = (draws: Random): Point => locations[draws.integer(count)];
  return { ...scene, place, draw: (draws) => [{ location: place(draws), level: 1 }] };
}
