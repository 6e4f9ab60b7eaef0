/** Long tables are listed in pages, so that other work goes on between them. */

import { setImmediate as nextTurn } from 'node:timers/promises';
import { PortwrightError } from '../errors.ts';
import { NO_BYTES } from '../transport/transport.ts';
import { CLUSTER_LIMITS } from './limits.ts';

/** A page ends after this many names have been looked at, even if none of them matched. */
const SCANNED_PER_PAGE = 4096;

/** The names of a table. As with a Map, names that are added during an iteration come last. */
export interface Names {
  readonly size: number;
  keys(): Iterator<string>;
}

export interface ListedTable {
  names: Names;
  /** Returns what the page gets for a name, or undefined if the name has gone. */
  fieldsOf(name: string): (string | Buffer)[] | undefined;
}

interface Listing {
  names: Iterator<string>;
  /** It starts as the table's size, so that a listing ends even while names are added faster than it goes. */
  left: number;
}

/** The listings that one worker has under way in a hub. */
export class Listings {
  /** They are found by their cursors. The one that has waited longest is first. */
  readonly #open = new Map<number, Listing>();
  #lastCursor = 0;

  /** The cursor 0 begins a listing. In the result, it says that this is the last page. */
  page(table: ListedTable, prefix: string, cursor: number): { cursor: number; fields: (string | Buffer)[] } {
    const listing = cursor === 0 ? { names: table.names.keys(), left: table.names.size } : this.#take(cursor);
    const fields: (string | Buffer)[] = [];
    let [scanned, entries, bytes] = [0, 0, 0];
    while (listing.left > 0) {
      if (
        scanned++ >= SCANNED_PER_PAGE ||
        entries >= CLUSTER_LIMITS.pageEntries ||
        bytes > CLUSTER_LIMITS.pageBytes
      )
        return { cursor: this.#keep(listing), fields };
      listing.left--;
      const { done, value: name } = listing.names.next();
      if (done) break;
      const entry = name.startsWith(prefix) ? table.fieldsOf(name) : undefined;
      if (!entry) continue;
      entries++;
      fields.push(...entry);
      for (const field of entry) bytes += Buffer.byteLength(field);
    }
    return { cursor: 0, fields };
  }

  end(cursor: number): void {
    this.#open.delete(cursor);
  }

  #take(cursor: number): Listing {
    const listing = this.#open.get(cursor);
    if (listing && this.#open.delete(cursor)) return listing;
    throw new PortwrightError(
      'ERR_CLUSTER_LIMIT',
      `The hub has ended this listing, because the worker has ${CLUSTER_LIMITS.listings} newer ones under way.`,
    );
  }

  #keep(listing: Listing): number {
    const [oldest] = this.#open.size >= CLUSTER_LIMITS.listings ? this.#open.keys() : [];
    if (oldest !== undefined) this.end(oldest);
    this.#open.set(++this.#lastCursor, listing);
    return this.#lastCursor;
  }
}

/** Reads a page that has names and values in turn. */
export function pairsIn(fields: readonly Buffer[]): [name: string, value: Buffer][] {
  return Array.from({ length: fields.length / 2 }, (_, index) => [
    String(fields[2 * index]),
    fields[2 * index + 1] ?? NO_BYTES,
  ]);
}

/** Yields the entries of the pages, and leaves out any whose name has come before. */
export async function* eachOnce<T>(
  pages: AsyncIterable<T[]>,
  nameOf: (entry: T) => string,
): AsyncIterable<T> {
  const seen = new Set<string>();
  for await (const page of pages) {
    for (const entry of page) if (seen.size < seen.add(nameOf(entry)).size) yield entry;
    // A hub in this process may answer with no turn of the event loop in between.
    await nextTurn();
  }
}
