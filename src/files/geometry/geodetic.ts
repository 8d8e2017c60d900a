import LatLon, { Dms } from 'geodesy/latlon-nvector-ellipsoidal.js';
import type { Point } from '../../models/spec.js';

interface Place {
  deltaTo(other: Place): Record<'east' | 'north' | 'down', number>;
}
// The package's published types leave out the constructor and these fields.
const Place = LatLon as unknown as new (latitude: number, longitude: number, height: number) => Place;

const NUMBER = String.raw`\d+(?:\.\d+)?`;
const SEXAGESIMAL = new RegExp(
  `^-?${NUMBER}(?:[°od: ]+[0-5]?\\d(?:\\.\\d+)?)?(?:['′’m: ]+[0-5]?\\d(?:\\.\\d+)?)?[°o'′’"” ]*$`,
);

/** Degrees from text such as 50°06'12.5"N, 8:30:00 or W 8.25. Undefined if it is none, or on the wrong axis. */
export function parseSexagesimal(text: string, hemispheres: 'NS' | 'EW'): number | undefined {
  const letter = new RegExp(`^[${hemispheres}] ?| ?[${hemispheres}]$`, 'i');
  const hemisphere = letter.exec(text)?.[0].trim() ?? '';
  const angle = text.replace(letter, '').replace(',', '.');
  const isSound = text.length < 40 && SEXAGESIMAL.test(angle) && !(hemisphere && angle.startsWith('-'));
  return isSound ? Dms.parse(angle + hemisphere) : undefined;
}

/** Latitudes, longitudes and heights on WGS 84, as metres east, north and up from the first. */
export function toLocal(places: readonly (readonly number[])[]): Point[] {
  const points = places.map(([latitude, longitude, height]) => new Place(latitude, longitude, height));
  const micrometres = (metres: number): number => Number(metres.toFixed(6)) + 0;
  return points.map((point) => {
    const { east, north, down } = points[0].deltaTo(point);
    return [micrometres(east), micrometres(north), micrometres(-down)];
  });
}
