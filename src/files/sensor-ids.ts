import { quote } from './text.js';

/** The ids of sensors that nothing names: 0, 1, 2 and so on. */
export function numberedIds(count: number): string[] {
  return Array.from({ length: count }, (_, index) => String(index));
}

/** Spreadsheets and data frames turn the name 12 into 12.0. */
export function sensorIdOf(cell: string): string {
  return cell.replace(/^(\d+)[.,]0+$/, '$1');
}

/** Where a value first comes again: the earlier place and the later. */
export function firstRepeat<Value>(values: readonly Value[]): [number, number] | undefined {
  const seen = new Map<Value, number>();
  for (const [index, value] of values.entries()) {
    const earlier = seen.get(value);
    if (earlier !== undefined) return [earlier, index];
    seen.set(value, index);
  }
  return undefined;
}

/** For each of the array's sensors, its place among a file's `names`. Undefined unless the two name the same sensors. */
export function placesOf(sensorIds: readonly string[], names: readonly string[]): number[] | undefined {
  const placeOf = new Map(names.map((name, place) => [name, place]));
  const places = sensorIds.map((id) => placeOf.get(id) ?? -1);
  return names.length === sensorIds.length && !places.includes(-1) ? places : undefined;
}

/** The numbers in names that are otherwise alike, such as ch1 and ch2. */
export function numbersInNames(names: readonly string[]): number[] | undefined {
  const matches = names.map((name) => /^(\D*)(\d+)$/.exec(name));
  return matches.every((match) => match && match[1] === matches[0]?.[1])
    ? matches.map((match) => Number(match?.[2]))
    : undefined;
}

/**
 * As `placesOf`, for as many names as sensors, but in any case and with one name misspelt. With more amiss, those that
 * do match must be in their own places: the listed order would put them elsewhere.
 */
export function matchNames(
  sensorIds: readonly string[],
  names: readonly string[],
  refusal: (problem: string) => Error,
): { places?: number[]; doubt?: string } {
  const exact = placesOf(sensorIds, names);
  if (exact) return { places: exact };
  const lower = names.map((name) => name.toLowerCase());
  const places = sensorIds.map((id) => lower.indexOf(id.toLowerCase()));
  const found = places.filter((place) => place >= 0);
  // 1 to 8 against 0 to 7 is another way of counting, not a slip.
  const isRun = (numbers?: number[]): boolean =>
    !!numbers && Math.max(...numbers) - Math.min(...numbers) === names.length - 1;
  const isRecounted = found.length < names.length && isRun(numbersInNames(lower)) && isRun(numbersInNames(sensorIds));
  if (found.length === 0 || firstRepeat(found) || isRecounted) return {};
  const [lost, stray] = [places.indexOf(-1), names.findIndex((_, place) => !found.includes(place))];
  if (lost < 0) return { places };
  const mismatch = `${quote(names[stray])} is no sensor's name, and ${quote(sensorIds[lost])} is missing`;
  if (found.length === names.length - 1)
    return { places: places.with(lost, stray), doubt: `${mismatch}, so they are taken as the same.` };
  if (places.every((place, sensor) => place < 0 || place === sensor)) return {};
  throw refusal(`${mismatch}, as are ${names.length - found.length - 1} more. Use the sensors' own names.`);
}
