import type { Point } from '../../models/spec.js';
import { type Row, wordsOf } from '../tables/table.js';
import { angleUnitOf, lengthUnitOf } from './units.js';

export type CoordinateName = keyof typeof COORDINATES;

/** A column is named for a coordinate if it has one of its words, and none that rule it out. */
const COORDINATES = {
  x: { words: /^(?:x|xpos|posx|east|easting)$/, unless: /^(?:y|north|z|up|height|lon|long|longitude)$/ },
  y: { words: /^(?:y|ypos|posy|north|northing)$/, unless: /^(?:x|east|z|up|height|lat|latitude|az|azimuth)$/ },
  z: { words: /^(?:z|zpos|posz|up|height)$/, unless: /^(?:x|east|y|north)$/ },
  radius: { words: /^(?:r|radius|rho|ρ|range|distance)$/ },
  azimuth: { words: /^(?:az|azi|azim|azimuth|angle|theta|phi|θ|φ)$/, unless: /^(?:el|elev|elevation|polar|zenith)$/ },
  elevation: { words: /^(?:el|elev|elevation)$/ },
  latitude: { words: /^(?:lat|latitude)$/ },
  longitude: { words: /^(?:lon|long|lng|longitude)$/ },
  height: { words: /^(?:height|h|z|up|alt|altitude|el|ele|elev|elevation)$/ },
} satisfies Record<string, { words: RegExp; unless?: RegExp }>;

const FILLER = /^(?:pos|position|coord|coordinates?|axis|location|offset|sensor|mic|in)$/;

export const SYSTEMS = {
  cartesian: ['x', 'y', 'z'],
  geodetic: ['latitude', 'longitude', 'height'],
  polar: ['radius', 'azimuth', 'elevation', 'z'],
} as const satisfies Record<string, readonly CoordinateName[]>;
export type SystemName = keyof typeof SYSTEMS;

export function isWordOf(coordinate: CoordinateName, word: string): boolean {
  return COORDINATES[coordinate].words.test(word);
}

/** The columns whose names fit a coordinate best: `x (mm)` beats `x error`. */
export function columnsFor(coordinate: CoordinateName, header: Row): number[] {
  const { words: own, unless }: { words: RegExp; unless?: RegExp } = COORDINATES[coordinate];
  const extraWords = header.cells.map(wordsOf).map((words) => {
    const named = words.some((word) => own.test(word)) && !words.some((word) => unless?.test(word));
    return named
      ? words.filter((word) => !FILLER.test(word) && !lengthUnitOf(word) && !angleUnitOf(word)).length
      : Infinity;
  });
  const least = extraWords.reduce((a, b) => Math.min(a, b));
  return extraWords.flatMap((count, column) => (count === least && count < Infinity ? [column] : []));
}

/** The first system whose two main coordinates are both named, and how many of its coordinates are. */
export function systemOf(header: Row): { system: SystemName; named: number } {
  const has = (coordinate: CoordinateName): boolean => columnsFor(coordinate, header).length > 0;
  const system =
    (Object.keys(SYSTEMS) as SystemName[]).find((name) => SYSTEMS[name].slice(0, 2).every(has)) ?? 'cartesian';
  return { system, named: SYSTEMS[system].filter(has).length };
}

/** To the picometre, so that a sensor at 90 degrees has an x of 0, and a mirror image the same numbers. */
const rounded = (metres: number): number => Number(metres.toFixed(12)) + 0;

/** The azimuth runs from +x toward +y, and the elevation from their plane toward +z. Both are in radians. */
export function fromPolar(radius: number, azimuth: number, elevation: number, z: number): Point {
  const across = radius * Math.cos(elevation);
  return [
    rounded(across * Math.cos(azimuth)),
    rounded(across * Math.sin(azimuth)),
    rounded(radius * Math.sin(elevation) + z),
  ];
}
