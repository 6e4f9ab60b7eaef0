import { isAscii } from 'node:buffer';
import { ReadBuffer } from '@portwright/core';
import { type Action, decisionOf, isThenable } from './verdict.ts';

const LF = 10;
const CR = 13;

/** The rules are read afresh for each chunk, so that a change takes effect on open connections. */
export interface LineRules {
  /** 0 is off. */
  readonly maxLineLength: number;
  readonly onLongLine: 'truncate' | 'drop' | 'close';
  /** With a test and no `maxLineLength`, a longer line ends the connection. */
  readonly hardLimit: number;
}

export interface FilterOutput {
  forward(bytes: Uint8Array | string): void;
  reply(text: string): void;
}

export type OnFiltered = (action: Action, reason: string, line: Buffer) => void;

/**
 * Applies the length rule and a test to a stream of bytes. It holds one line at most, and no more of it than the limit.
 */
export class LineFilter {
  /** Nothing more passes; the connection is to end. */
  closed = false;
  readonly #rules: LineRules;
  readonly #test: ((line: string) => unknown) | undefined;
  readonly #output: FilterOutput;
  readonly #filtered: OnFiltered;
  /** The start of a line whose end has not come. */
  readonly #held = new ReadBuffer();
  /** That line's full length so far, and its last byte. `#held` has only the part within the limit. */
  #length = 0;
  #lastByte = 0;
  /** What is left of the chunk while a verdict is awaited. */
  #rest: Buffer | undefined;
  #restText: string | undefined;

  constructor(
    rules: LineRules,
    test: ((line: string) => unknown) | undefined,
    output: FilterOutput,
    filtered: OnFiltered,
  ) {
    this.#rules = rules;
    this.#test = test;
    this.#output = output;
    this.#filtered = filtered;
  }

  /** Returns a promise if a test was async or failed. Await it before the next chunk. The chunk itself is not kept. */
  push(chunk: Buffer): Promise<void> | undefined {
    if (!this.#test && this.#rules.maxLineLength === 0) {
      if (this.#length > 0) this.#release();
      this.#output.forward(chunk);
      return undefined;
    }
    // All of a chunk's lines are decoded at once if it is ASCII, where characters and bytes line up.
    const text = this.#test && isAscii(chunk) ? chunk.toString('latin1') : undefined;
    try {
      const pending = this.#scan(chunk, text);
      if (!pending) return undefined;
      this.#rest &&= Buffer.from(this.#rest);
      return this.#finishChunk(pending);
    } catch (error) {
      return Promise.reject(error);
    }
  }

  /** The input has ended. A last line with no terminator is judged like any other. */
  end(): Promise<void> | undefined {
    return this.#length > 0 && !this.closed ? this.#finishLast() : undefined;
  }

  async #finishLast(): Promise<void> {
    await this.#finishLine('');
  }

  async #finishChunk(first: PromiseLike<void>): Promise<void> {
    for (let pending: PromiseLike<void> | undefined = first; pending; ) {
      await pending;
      pending = this.#rest && this.#scan(this.#rest, this.#restText);
    }
    this.#rest = undefined;
    this.#restText = undefined;
  }

  /** The limit was switched off in mid-line. */
  #release(): void {
    this.#output.forward(this.#held.take());
    this.#length = 0;
    this.#lastByte = 0;
  }

  get #limit(): number {
    return this.#rules.maxLineLength || this.#rules.hardLimit;
  }

  /** Lines that pass are not copied: they leave as one run, from `run` up to `at`. */
  #scan(chunk: Buffer, text: string | undefined): PromiseLike<void> | undefined {
    const limit = this.#limit;
    const test = this.#test;
    let run = 0;
    let at = 0;
    while (at < chunk.length && !this.closed) {
      if (!test && this.#length === 0) at = pastShortLines(chunk, at, limit);
      if (at === chunk.length) break;
      const lf = text === undefined ? chunk.indexOf(LF, at) : text.indexOf('\n', at);
      const end = lf > at && chunk[lf - 1] === CR ? lf - 1 : lf;
      const plain = lf >= 0 && this.#length === 0 && end - at <= limit;
      const verdict =
        plain && (!test || attempt(test, text?.slice(at, end) ?? chunk.toString('utf8', at, end)));
      if (plain && verdict === true) {
        at = lf + 1;
        continue;
      }

      if (at > run) this.#output.forward(chunk.subarray(run, at));
      if (!plain) this.#hold(chunk.subarray(at, lf < 0 ? undefined : lf));
      if (lf < 0 || this.closed) return undefined;
      const pending = plain
        ? this.#apply(verdict, chunk.subarray(at, end), end < lf ? '\r\n' : '\n')
        : this.#finishLine(this.#lastByte === CR ? '\r\n' : '\n');
      at = lf + 1;
      run = at;
      if (pending) {
        this.#rest = chunk.subarray(at);
        this.#restText = text?.slice(at);
        return pending;
      }
    }
    if (at > run) this.#output.forward(at - run === chunk.length ? chunk : chunk.subarray(run, at));
    return undefined;
  }

  #hold(bytes: Buffer): void {
    if (bytes.length === 0) return;
    // Once anything of a line is lost, nothing later may be joined to it, even if the limit has been raised.
    if (this.#held.length === this.#length)
      this.#held.append(bytes.subarray(0, Math.max(this.#limit - this.#length, 0)));
    this.#length += bytes.length;
    this.#lastByte = bytes.at(-1) ?? 0;
    // A CR may yet prove to be part of the terminator.
    const tooLong = this.#length - (this.#lastByte === CR ? 1 : 0) > this.#limit;
    if (tooLong && this.#longLineRule === 'close') this.#finishLine('');
  }

  get #longLineRule(): LineRules['onLongLine'] {
    return this.#rules.maxLineLength > 0 ? this.#rules.onLongLine : 'close';
  }

  #finishLine(terminator: string): PromiseLike<void> | undefined {
    const length = this.#length - (terminator === '\r\n' ? 1 : 0);
    const line = this.#held.take().subarray(0, Math.min(length, this.#limit));
    this.#length = 0;
    this.#lastByte = 0;
    if (line.length < length) {
      const how = this.#longLineRule;
      this.closed = how === 'close';
      this.#filtered(
        ({ truncate: 'truncated', drop: 'dropped', close: 'closed' } as const)[how],
        'too long',
        line,
      );
      if (how !== 'truncate') return undefined;
    }
    return this.#apply(this.#test ? attempt(this.#test, line.toString()) : true, line, terminator);
  }

  #apply(verdict: unknown, line: Buffer, terminator: string): PromiseLike<void> | undefined {
    if (isThenable(verdict)) {
      const kept = Buffer.from(line);
      return verdict.then((settled) => this.#apply(settled, kept, terminator));
    }
    const decision = decisionOf(verdict);
    if (!decision || decision.replacement !== undefined) {
      this.#output.forward(decision?.replacement ?? line);
      this.#output.forward(terminator);
    }
    if (decision?.reply !== undefined) this.#output.reply(decision.reply + (terminator || '\r\n'));
    if (decision) this.#filtered(decision.action, 'test', line);
    this.closed ||= decision?.action === 'closed';
    return undefined;
  }
}

/** Turns a throw into a rejection, so that the lines that passed before it are still sent. */
function attempt(test: (line: string) => unknown, line: string): unknown {
  try {
    return test(line);
  } catch (error) {
    return Promise.reject(error);
  }
}

/**
 * Skips whole lines that are surely short enough, without decoding. It looks back from as far ahead as a
 * line may end, and first tries the stride that worked last, so most bytes are never touched.
 */
function pastShortLines(chunk: Buffer, from: number, limit: number): number {
  const last = chunk.length - 1;
  for (let at = from, stride = limit; ; ) {
    let probe = Math.min(at + stride, last);
    if (chunk[probe] !== LF) probe = Math.min(at + limit, last);
    while (probe >= at && chunk[probe] !== LF) probe--;
    if (probe < at) return at;
    stride = probe - at;
    at = probe + 1;
  }
}
