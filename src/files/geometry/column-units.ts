import { unitsInTitles } from '../tables/remarks.js';
import { type Table, wordsOf } from '../tables/table.js';
import { quote } from '../text.js';
import { isWordOf } from './coordinates.js';
import type { CoordinateColumn, Layout } from './layout.js';
import { type AngleUnit, angleUnitOf, LENGTH_UNITS, type LengthUnit, lengthUnitOf } from './units.js';

const OTHER_LENGTHS = /^(?:wavelengths?|lambda|λ|dm|nm|yd|yards?|mils?|miles?|px|pixels?)$/;
/** Angles that run another way than these do. */
const OTHER_SENSES: Partial<Record<CoordinateColumn['coordinate'], RegExp>> = {
  azimuth: /^(?:north|clockwise|cw|compass|bearing)$/,
  latitude: /^(?:s|south)$/,
  longitude: /^(?:w|west)$/,
};

export interface MeasuredColumn extends CoordinateColumn {
  readonly isAngle: boolean;
  /** From its name or the row of units. */
  readonly length?: LengthUnit;
  readonly angle?: AngleUnit;
}

/** Refuses what looks like a unit but is not a known one. Before the last word, `in` is not inches. */
export function measureColumn(table: Table, { header }: Layout, column: CoordinateColumn): MeasuredColumn {
  const { coordinate, title, unitBelow } = column;
  const texts = [title, unitBelow].map(wordsOf);
  const lengths = texts.map((words) =>
    words
      .map((word, index) => (word === 'in' && index < words.length - 1 ? undefined : lengthUnitOf(word)))
      .find(Boolean),
  );
  const angles = texts.map((words) => words.map(angleUnitOf).find(Boolean));
  const [length, angle] = [lengths.find(Boolean), angles.find(Boolean)];
  // An elevation in metres is a height.
  const isAngle = /^(?:azimuth|latitude|longitude)$/.test(coordinate) || (coordinate === 'elevation' && !length);
  if (!header) return { ...column, isAngle };

  const [named, below] = isAngle ? angles : lengths;
  if (named && below && named !== below)
    throw table.error(header, `${quote(title)} is in ${below} by the row of units. Remove whichever is wrong.`);
  if (texts.flat().some((word) => OTHER_SENSES[coordinate]?.test(word))) {
    throw table.error(
      header,
      `${quote(title)} runs another way. Azimuth must run from +x toward +y, latitude north and longitude east. Convert it.`,
    );
  }
  const last = texts[0].at(-1) ?? '';
  const isRemark = isWordOf(coordinate, last) || /^(?:n|e|north|east|wgs|84|dd|dms|msl|asl)$/.test(last);
  const looksStated = (/[([/]/.test(title) && !isRemark) || texts[0].some((word) => OTHER_LENGTHS.test(word));
  if ((unitBelow && !below) || (!named && (looksStated || (isAngle ? length : angle)))) {
    const known = isAngle ? ['deg', 'rad'] : LENGTH_UNITS;
    const shown = unitBelow && !below ? `${title} (${unitBelow})` : title;
    throw table.error(header, `the unit of ${quote(shown)} is not one of ${known.join(', ')}. Convert the positions.`);
  }
  return { ...column, isAngle, length, angle };
}

/** The unit of length that the titles and comments state, as in `Positions in inches` or `Units: cm`. */
export function lengthInTitles(table: Table, { remarks }: Layout): LengthUnit | undefined {
  let found: LengthUnit | undefined;
  for (const row of remarks) {
    for (const word of unitsInTitles([row])) {
      const unit = lengthUnitOf(word);
      if (OTHER_LENGTHS.test(word))
        throw table.error(
          row,
          `${quote(word)} is not one of ${LENGTH_UNITS.join(', ')}. Convert the positions, or name the columns such as x_m.`,
        );
      if (unit && found && unit !== found)
        throw table.error(row, `the positions could be in ${found} or in ${unit}. Name the columns such as x_${unit}.`);
      found ??= unit;
    }
  }
  return found;
}
