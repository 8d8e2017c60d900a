import { QlobberDedup } from 'qlobber';

/** Whether some topic matches both filters. A topic is a filter without wildcards, so this also matches topics. */
export function overlaps(first: string, second: string): boolean {
  const a = first.split('/');
  const b = second.split('/');
  for (let level = 0; level < Math.max(a.length, b.length); level++) {
    if (a[level] === '#' || b[level] === '#') return true;
    if (a[level] === undefined || b[level] === undefined) return false;
    if (a[level] !== b[level] && a[level] !== '+' && b[level] !== '+') return false;
  }
  return true;
}

/** Tests a topic against several filters at once, without allocating. A topic with a wildcard in it matches none. */
export function matcherOf(filters: readonly string[]): (topic: string) => boolean {
  const patterns = filters.map((filter) =>
    filter
      .replace(/[\\^$.*?()[\]{}|]/g, '\\$&')
      .replace(/\/#$/, '(?:/.*)?')
      .replaceAll('+', '[^/]*'),
  );
  const pattern = new RegExp(`^(?!.*[+#])(?:${patterns.join('|')})$`, 's');
  return (topic) => filters.length > 0 && pattern.test(topic);
}

/** Finds the values whose filters match a topic, in a time that does not grow with their number. */
export function createFilterIndex<Value>(): QlobberDedup<Value> {
  return new QlobberDedup({ separator: '/', wildcard_one: '+', match_empty_levels: true, max_words: 2 ** 16 });
}
