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
