import { ReadBuffer } from '@portwright/core';

const LF = 10;
/** How much of each end of an overlong line is kept: enough for an IMAP tag and a literal's length. */
const KEPT_BYTES = 128;

/** Text is Latin-1 throughout, so that every byte is one character and goes out as it came. */
export interface Line {
  /** The line without its terminator. If it is `tooLong`, this has only its two ends. */
  text: string;
  tooLong: boolean;
}

/** A backend's line. If `partial`, `text` is only its start, and the rest is still to be read. */
export interface ReplyLine {
  text: string;
  partial: boolean;
}

/** What has come from one side and has not been read, as it moves to another worker. */
export interface SavedLeg {
  inbox: Buffer;
  head: string | undefined;
}

export const SAVED: unique symbol = Symbol('saved');
export const TAKE_LINE_START: unique symbol = Symbol('takeLineStart');

/** The bytes that have come from one side and have not been taken yet. */
export type Inbox = {
  readonly length: number;
  /** Returns the first `count` bytes, or all of them, and leaves them in place. */
  peek(count?: number): Buffer;
  /** Removes and returns the first `count` bytes, or all of them. */
  take(count?: number): Buffer;
  skip(count: number): void;
  /** Removes and returns a line, if a whole one is there. With `ended`, a rest that has no line end counts as one. */
  takeLine(limit: number, encoding: 'utf8' | 'latin1', ended: boolean): string | undefined;
  /** As `takeLine`, for the bytes before a delimiter. */
  takeUntil(delimiter: Buffer, limit: number, ended: boolean): Buffer | undefined;
  /** Adds a copy of the bytes, as a test of a dialogue does. */
  append(chunk: Uint8Array): void;
  /** Adds bytes that the caller will not change again. */
  adopt(chunk: Buffer): void;
};

/** One side of a dialogue: what has come from it, and what is to go to it. */
export class Leg {
  readonly inbox: Inbox = new ReadBuffer();
  readonly outbox: Buffer[] = [];
  ended = false;
  #searched = 0;
  /** The start of an overlong line whose end has not come. */
  #head: string | undefined;

  send(data: string | Buffer): void {
    if (data.length > 0) this.outbox.push(typeof data === 'string' ? Buffer.from(data, 'latin1') : data);
  }

  sendLine(text: string): void {
    this.send(`${text}\r\n`);
  }

  /** Returns undefined until a terminator has come, so that half a command is never acted on. */
  takeLine(limit: number): Line | undefined {
    const bytes = this.inbox.peek();
    const lf = bytes.indexOf(LF, this.#searched);
    if (lf < 0) {
      if (bytes.length > limit + 2 * KEPT_BYTES) {
        this.#head ??= bytes.toString('latin1', 0, KEPT_BYTES);
        this.inbox.skip(bytes.length - 2 * KEPT_BYTES);
      }
      this.#searched = this.inbox.length;
      return undefined;
    }
    const text = this.inbox
      .take(lf + 1)
      .toString('latin1', 0, lf)
      .replace(/\r$/, '');
    const head = this.#head ?? (text.length > limit ? text.slice(0, KEPT_BYTES) : undefined);
    this.#head = undefined;
    this.#searched = 0;
    return head === undefined
      ? { text, tooLong: false }
      : { text: `${head} ${text.slice(-KEPT_BYTES)}`, tooLong: true };
  }

  /** @internal A whole line, or else the first `limit` bytes of a longer one. */
  [TAKE_LINE_START](limit: number): ReplyLine | undefined {
    if (this.inbox.length <= limit + 1 || this.inbox.peek(limit + 2).includes(LF)) {
      const line = this.takeLine(Infinity);
      return line && { text: line.text, partial: false };
    }
    this.#searched = 0;
    return { text: this.inbox.take(limit).toString('latin1'), partial: true };
  }

  /** @internal */
  get [SAVED](): SavedLeg {
    return { inbox: this.inbox.peek(), head: this.#head };
  }

  /** @internal */
  set [SAVED]({ inbox, head }: SavedLeg) {
    this.inbox.adopt(inbox);
    this.#head = head;
  }

  /** Forgets whatever has come and not been read. */
  discard(): void {
    this.inbox.take();
    this.#head = undefined;
    this.#searched = 0;
  }
}
