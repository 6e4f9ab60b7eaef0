/** A filter is what one subscription asks for: a topic, or a prefix with a mark before it. */

import { PrefixTree } from './prefix-tree.ts';

/** No topic can begin with this, because it is half of a surrogate pair, and topics are well-formed. */
const PREFIX_MARK = '\udc00';

export function filterForPrefix(prefix: string): string {
  return PREFIX_MARK + prefix;
}

/** Returns undefined for a filter that is a topic. */
export function prefixIn(filter: string): string | undefined {
  return isPrefix(filter) ? filter.slice(1) : undefined;
}

export function isPrefix(filter: string): boolean {
  return filter[0] === PREFIX_MARK;
}

/** A value for each filter, and a quick way to those of all the filters that match a topic. */
export class FilterTable<V> {
  readonly #values = new Map<string, V>();
  readonly #tree = new PrefixTree<V>();
  #prefixes = 0;

  get size(): { topics: number; prefixes: number } {
    return { topics: this.#values.size - this.#prefixes, prefixes: this.#prefixes };
  }

  filters(): Iterable<string> {
    return this.#values.keys();
  }

  get(filter: string): V | undefined {
    return this.#values.get(filter);
  }

  set(filter: string, value: V): void {
    const prefix = prefixIn(filter);
    if (prefix !== undefined) {
      if (!this.#values.has(filter)) this.#prefixes++;
      this.#tree.set(prefix, value);
    }
    this.#values.set(filter, value);
  }

  delete(filter: string): void {
    const prefix = prefixIn(filter);
    if (!this.#values.delete(filter) || prefix === undefined) return;
    this.#prefixes--;
    this.#tree.delete(prefix);
  }

  /** Returns the value of the one filter that matches, or what `merge` makes of several. */
  match(topic: string, merge: (values: V[]) => V): V | undefined {
    const exact = this.#values.get(topic);
    if (this.#prefixes === 0) return exact;
    const values = this.#tree.matching(topic);
    if (exact !== undefined) values.push(exact);
    return values.length > 1 ? merge(values) : values[0];
  }
}
