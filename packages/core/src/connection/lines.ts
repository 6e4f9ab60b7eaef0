import { PortwrightError, quote } from '../errors.ts';
import type { ReadBuffer } from '../transport/read-buffer.ts';
import type { Connection } from './connection.ts';
import { MessageLoop, type MessageSource, type Messages } from './messages.ts';
import { boundsOf, type ReadBounds, type ReadOptions } from './read-bounds.ts';
export interface LineOptions extends ReadOptions {
  /** In place of `maxLineBytes`. */
  maxBytes?: number;
  /** `latin1` keeps every byte as one character. */
  encoding?: 'utf8' | 'latin1';
  /** With `any`, CR and CR NUL end a line too, as telnet clients and serial devices send them. */
  eol?: 'lf' | 'any';
}

export function endsAtAny(options: LineOptions | undefined): boolean {
  const eol = options?.eol ?? 'lf';
  if (eol === 'lf' || eol === 'any') return eol === 'any';
  throw new PortwrightError('ERR_INVALID_ARGUMENT', `eol must be 'lf' or 'any', not ${quote(eol)}.`);
}

/**
 * A connection's lines. This is the hottest path. One object is both iterator and decoder, as every idle
 * connection keeps it. Results are written `value` first, the shape that V8 resolves without a search for `then`.
 */
export class Lines implements Messages<string>, MessageSource<string> {
  readonly #connection: Connection;
  readonly #limit: number;
  readonly #encoding: 'utf8' | 'latin1';
  /** Undefined for the usual read, which has neither. */
  readonly #more: { any: boolean; bounds: ReadBounds | undefined } | undefined;

  constructor(connection: Connection, options: LineOptions | undefined) {
    this.#connection = connection;
    this.#limit = options?.maxBytes ?? connection.channel.limits.maxLineBytes;
    this.#encoding = options?.encoding ?? 'utf8';
    const any = endsAtAny(options);
    const bounds = boundsOf(options);
    this.#more = any || bounds ? { any, bounds } : undefined;
  }

  get borrows(): boolean {
    return true;
  }

  next(): Promise<IteratorResult<string>> {
    const { reader, writer } = this.#connection.channel;
    const value =
      reader.quick && !writer.blocked && this.#more === undefined
        ? reader.buffer.takeDecodedLine(this.#limit)
        : undefined;
    return value === undefined ? this.#pull() : Promise.resolve({ value, done: false });
  }

  // Apart from `next`, which must stay small for V8 to inline both it and `write` into a handler.
  #pull(): Promise<IteratorResult<string>> {
    const { channel, fullDuplex } = this.#connection;
    return channel.pull(this, fullDuplex, this.#more?.bounds);
  }

  forEach(callback: (line: string) => unknown): Promise<void> {
    return new MessageLoop(this.#connection, this, this.#more?.bounds, callback).start();
  }

  takeQuickly(buffer: ReadBuffer): string | undefined {
    return this.#more ? undefined : buffer.takeDecodedLine(this.#limit);
  }

  decode(buffer: ReadBuffer, ended: boolean): IteratorResult<string> | undefined {
    const value = this.#more?.any
      ? buffer.takeAnyLine(this.#limit, this.#encoding, ended)
      : buffer.takeLine(this.#limit, this.#encoding, ended);
    if (value !== undefined) return { value, done: false };
    return ended ? { value, done: true } : undefined;
  }

  [Symbol.asyncIterator](): this {
    return this;
  }
}
