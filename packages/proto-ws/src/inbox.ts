import type { Message } from '@portwright/core';
import { inflate } from './deflate.ts';
import { textOf } from './frame-parser.ts';

/** A message is inflated only when it is read, so that a few small frames cannot fill the memory. */
export interface Compressed {
  compressed: Buffer;
  isText: boolean;
}

export type Item = Message | Compressed;

/** What an item costs beside its bytes, so that empty messages count too. */
const ITEM_BYTES = 32;

function isMessage(item: Item): item is Message {
  return typeof item === 'string' || item instanceof Uint8Array;
}

function sizeOf(item: Item): number {
  return ITEM_BYTES + (isMessage(item) ? item.length : item.compressed.length);
}

/** The whole messages that have not been read. */
export class Inbox {
  bytes = 0;
  /** It is undefined while there are none, which saves every idle connection an array. */
  #items: Item[] | undefined;
  #next = 0;

  get items(): Item[] {
    return this.#items?.slice(this.#next) ?? [];
  }

  add(item: Item): void {
    if (this.#items) this.#items.push(item);
    else this.#items = [item];
    this.bytes += sizeOf(item);
  }

  /** Returns undefined for a compressed message too. */
  takePlain(): Message | undefined {
    const item = this.#items?.[this.#next];
    if (item === undefined || !isMessage(item)) return undefined;
    this.#remove(item);
    return item;
  }

  /** Throws a `Violation` if a compressed message is broken, or inflates beyond the limit. */
  take(limit: number): Message | undefined {
    const item = this.#items?.[this.#next];
    if (item === undefined) return undefined;
    this.#remove(item);
    if (isMessage(item)) return item;
    const bytes = inflate(item.compressed, limit);
    return item.isText ? textOf(bytes) : bytes;
  }

  clear(): void {
    [this.#items, this.#next, this.bytes] = [undefined, 0, 0];
  }

  #remove(item: Item): void {
    const items = this.#items ?? [];
    this.bytes -= sizeOf(item);
    // A slow reader may never empty the list, so the part that it has read must not stay.
    items[this.#next++] = '';
    if (this.#next === items.length) this.#items = undefined;
    else if (this.#next > 1024 && this.#next * 2 > items.length) items.splice(0, this.#next);
    else return;
    this.#next = 0;
  }
}
