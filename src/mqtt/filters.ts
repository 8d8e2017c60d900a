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

const CACHED_TOPICS = 65_536;
const CACHED_TOPIC_LENGTH = 256;

/** Remembers an answer for each recent topic, as the same few topics arrive over and over. */
export function cacheByTopic<T>(answer: (topic: string) => T): (topic: string) => T {
  const cache = new Map<string, T>();
  return (topic) => {
    const known = cache.get(topic);
    if (known !== undefined) return known;
    const fresh = answer(topic);
    if (cache.size >= CACHED_TOPICS) cache.clear();
    if (topic.length <= CACHED_TOPIC_LENGTH) cache.set(topic, fresh);
    return fresh;
  };
}
