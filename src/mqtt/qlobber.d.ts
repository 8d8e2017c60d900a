// The package has no types of its own.
declare module 'qlobber' {
  export class QlobberDedup<Value> {
    constructor(options: { separator: string; wildcard_one: string; match_empty_levels: boolean; max_words: number });
    add(filter: string, value: Value): void;
    remove(filter: string, value?: Value): void;
    match(topic: string): Set<Value>;
  }
}
