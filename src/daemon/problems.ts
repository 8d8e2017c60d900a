import type { Logger } from '../logging.js';

const MOST_LISTED = 20;

/** What is wrong with one array now. Each problem is logged when it begins and when it is mended. */
export class Problems {
  private readonly standing = new Map<string, { text: string; until: number }>();

  constructor(private readonly logger: Logger) {}

  /** It stands until it is cleared, or until `lastsMs` after it was last raised. */
  raise(key: string, text: string, lastsMs = Number.POSITIVE_INFINITY): void {
    if (!this.has(key)) this.logger.error(text);
    this.standing.set(key, { text, until: performance.now() + lastsMs });
  }

  clear(key: string, news: string): void {
    if (this.standing.delete(key)) this.logger.info(news);
  }

  list(): string[] {
    for (const key of this.standing.keys()) if (!this.has(key)) this.standing.delete(key);
    const texts = [...this.standing.values()].map(({ text }) => text);
    const more = texts.splice(MOST_LISTED).length;
    return more > 0 ? [...texts, `There are ${more} more problems; the log has them.`] : texts;
  }

  private has(key: string): boolean {
    return (this.standing.get(key)?.until ?? 0) > performance.now();
  }
}
