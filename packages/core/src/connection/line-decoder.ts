import { codeOf, PortwrightError, quote } from '../errors.ts';
import type { Skip } from '../framing/skip.ts';
import type { ReadBuffer } from '../transport/read-buffer.ts';
import type { Channel } from './channel.ts';
import type { Limits } from './limits.ts';
import type { MessageDecoder } from './messages.ts';
import type { ReadOptions } from './read-bounds.ts';
import { type OversizeOption, Skipping } from './skipping.ts';

export interface LineOptions extends ReadOptions, OversizeOption {
  /** The longest line, in place of `maxLineBytes`. */
  maxBytes?: number;
  /** `latin1` keeps every byte as one character. */
  encoding?: 'utf8' | 'latin1';
  /** With `any`, CR and CR NUL end a line too, as telnet clients and serial devices send them. */
  eol?: 'lf' | 'any';
}

const restOfLine = (...ends: string[]): Skip => ({
  kind: 'record',
  ends: ends.map((end) => Buffer.from(end)),
});
const REST_OF_LINE = { lf: restOfLine('\n'), any: restOfLine('\n', '\r', '\r\n', '\r\0') };

const plainDecoders = new WeakMap<Limits, LineDecoder>();

/** Cuts lines from a read buffer. With no options it has no state, so many connections can share one. */
export class LineDecoder implements MessageDecoder<string> {
  readonly borrows = true;
  readonly #limit: number;
  readonly #encoding: 'utf8' | 'latin1';
  readonly #eol: 'lf' | 'any';
  readonly #skipping: Skipping | undefined;

  /** Reads with no options share the decoder of their listener, which saves every idle connection an object. */
  static for(channel: Channel, options: LineOptions | undefined): LineDecoder {
    const { limits } = channel;
    const shared = options ? undefined : plainDecoders.get(limits);
    const decoder = shared ?? new LineDecoder(channel, options);
    if (!options && !shared) plainDecoders.set(limits, decoder);
    return decoder;
  }

  private constructor(channel: Channel, options: LineOptions | undefined) {
    this.#limit = options?.maxBytes ?? channel.limits.maxLineBytes;
    this.#skipping = options?.oversize ? new Skipping(channel, options) : undefined;
    this.#encoding = options?.encoding ?? 'utf8';
    this.#eol = options?.eol ?? 'lf';
    if (this.#eol !== 'lf' && this.#eol !== 'any')
      throw new PortwrightError(
        'ERR_INVALID_ARGUMENT',
        `eol must be 'lf' or 'any', not ${quote(this.#eol)}.`,
      );
  }

  takeQuickly(buffer: ReadBuffer): string | undefined {
    return this.#eol === 'lf' ? buffer.takeDecodedLine(this.#limit) : undefined;
  }

  takeLine(buffer: ReadBuffer, ended: boolean): string | undefined {
    return this.#skipping?.oversize ? this.#takeOrSkip(buffer, ended) : this.#takeOrThrow(buffer, ended);
  }

  #takeOrSkip(buffer: ReadBuffer, ended: boolean): string | undefined {
    for (;;) {
      try {
        return this.#takeOrThrow(buffer, ended);
      } catch (error) {
        if (codeOf(error) !== 'ERR_READ_LIMIT' || buffer.length === 0) throw error;
        buffer.beginSkip(REST_OF_LINE[this.#eol], ended);
        this.#skipping?.skippedRecord(this.#limit);
      }
    }
  }

  #takeOrThrow(buffer: ReadBuffer, ended: boolean): string | undefined {
    return this.#eol === 'lf'
      ? buffer.takeLine(this.#limit, this.#encoding, ended)
      : buffer.takeAnyLine(this.#limit, this.#encoding, ended);
  }

  decode(buffer: ReadBuffer, ended: boolean): IteratorResult<string> | undefined {
    const value = this.takeLine(buffer, ended);
    if (value !== undefined) return { value, done: false };
    return ended ? { value, done: true } : undefined;
  }
}
