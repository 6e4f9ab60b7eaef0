import { isAscii } from 'node:buffer';
import { type PumpFilter, type PumpOutput, ReadBuffer } from '@portwright/core';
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

/** A line whose end had not come when its session moved. */
export type PartialLine =
  /** Its start has been forwarded, as there was no rule. */
  | { kind: 'passed' }
  /** `bytes` has only the part that was within the limit. If that is not all, the old `onLongLine` decides. */
  | { kind: 'held'; bytes: Buffer; length: number; lastByte: number; onLongLine: LineRules['onLongLine'] };

export type OnFiltered = (action: Action, reason: string, line: Buffer) => void;

/**
 * Applies the length rule and a test to a stream of bytes. It holds one line at most, and no more of it than the limit.
 */
export class LineFilter implements PumpFilter {
  /** Nothing more passes; the connection is to end. */
  closed = false;
  readonly #rules: LineRules;
  readonly #test: ((line: string) => unknown) | undefined;
  readonly #output: PumpOutput;
  readonly #filtered: OnFiltered;
  /** The start of a line whose end has not come. */
  readonly #held = new ReadBuffer();
  /** That line's full length so far, and its last byte. `#held` has only the part within the limit. */
  #length = 0;
  #lastByte = 0;
  /** What is left of the chunk while a verdict is awaited. */
  #rest: Buffer | undefined;
  #restText: string | undefined;
  /** Set until the end of a line that began under other rules, and that ours cannot judge whole. */
  #inherited: 'passed' | LineRules['onLongLine'] | undefined;

  constructor(
    rules: LineRules,
    test: ((line: string) => unknown) | undefined,
    output: PumpOutput,
    filtered: OnFiltered,
  ) {
    this.#rules = rules;
    this.#test = test;
    this.#output = output;
    this.#filtered = filtered;
  }

  get heldLine(): PartialLine | undefined {
    if (this.#length === 0) return undefined;
    const [bytes, length, lastByte] = [this.#held.peek(), this.#length, this.#lastByte];
    return { kind: 'held', bytes, length, lastByte, onLongLine: this.#longLineRule };
  }

  /** Takes over the line that another worker's filter had begun. */
  continueLine(line: PartialLine): void {
    if (line.kind === 'passed') {
      this.#inherited = 'passed';
      return;
    }
    this.#held.append(line.bytes);
    [this.#length, this.#lastByte] = [line.length, line.lastByte];
    // A CR that was one byte beyond the limit may yet be the start of the terminator, and is not lost.
    if (line.lastByte === CR && line.length === line.bytes.length + 1) this.#held.append(Buffer.of(CR));
    if (this.#held.length < line.length) this.#inherited = line.onLongLine;
    if (!this.#hasRules) this.#release();
  }

  /** Returns a promise if a test was async or failed. Await it before the next chunk. The chunk itself is not kept. */
  push(given: Buffer): Promise<void> | undefined {
    const chunk = this.#inherited === 'passed' ? this.#passRestOfLine(given) : given;
    if (!this.#hasRules) {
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
    if (this.#length === 0 || this.closed) return undefined;
    if (this.#hasRules) return this.#finishLast();
    this.#release();
    return undefined;
  }

  get #hasRules(): boolean {
    return this.#test !== undefined || this.#rules.maxLineLength > 0 || this.#inherited !== undefined;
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

  /** Returns what follows that line. */
  #passRestOfLine(chunk: Buffer): Buffer {
    const end = chunk.indexOf(LF) + 1;
    this.#output.forward(end > 0 ? chunk.subarray(0, end) : chunk);
    if (end > 0) this.#inherited = undefined;
    return chunk.subarray(end || chunk.length);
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
    if (this.#inherited && this.#inherited !== 'passed') return this.#inherited;
    return this.#rules.maxLineLength > 0 ? this.#rules.onLongLine : 'close';
  }

  #finishLine(terminator: string): PromiseLike<void> | undefined {
    const length = this.#length - (terminator === '\r\n' ? 1 : 0);
    const line = this.#held.take().subarray(0, Math.min(length, this.#limit));
    const how = this.#longLineRule;
    this.#length = 0;
    this.#lastByte = 0;
    this.#inherited = undefined;
    if (line.length < length) {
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
