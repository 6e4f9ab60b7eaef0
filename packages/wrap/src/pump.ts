import { borrowWhile, type Connection } from '@portwright/core';
import type { FilterOutput, LineFilter } from './line-filter.ts';

const LF = 10;

export type Side = 'client' | 'backend';
export type FilterFactory = (side: Side, output: FilterOutput) => LineFilter | undefined;

/** What a pump asks of its relay, and tells it. */
export interface PumpOwner {
  readonly finished: boolean;
  /** Input has come, or is about to be waited for. */
  onActivity(): void;
  /** Its input has ended, and the end has been passed on. */
  drained(pump: Pump): void;
  /** The other side takes no more. */
  blocked(): void;
  /** The filter ends the connection. */
  refused(): void;
  readFailed(side: Side, error: unknown): void;
  testFailed(error: unknown): void;
}

/**
 * One direction of a relay. Chunks flow through it without a promise or a copy, until there is something to wait for.
 */
export class Pump implements FilterOutput {
  readonly side: Side;
  /** It is waiting for input, rather than for room or a verdict. */
  reading = false;
  readonly #owner: PumpOwner;
  readonly #from: Connection;
  readonly #to: Connection;
  readonly #filter: LineFilter | undefined;
  #lastByte: number | undefined = LF;
  #sent: Promise<void> | undefined;
  #answered: Promise<void> | undefined;
  #verdicts: Promise<void> | undefined;

  constructor(owner: PumpOwner, side: Side, from: Connection, to: Connection, makeFilter: FilterFactory) {
    this.side = side;
    this.#owner = owner;
    this.#from = from;
    this.#to = to;
    this.#filter = makeFilter(side, this);
  }

  get inMidLine(): boolean {
    return this.#lastByte !== LF;
  }

  get #client(): Connection {
    return this.side === 'client' ? this.#from : this.#to;
  }

  forward(bytes: Uint8Array | string): void {
    this.#sent = this.#to.write(bytes);
  }

  reply(text: string): void {
    this.#answered = this.#client.write(text);
  }

  start(): void {
    this.reading = true;
    this.#owner.onActivity();
    borrowWhile(this.#from, (chunk) => this.#take(chunk)).then(
      (more) => this.#stopped(more),
      (error) => this.#owner.readFailed(this.side, error),
    );
  }

  #take(chunk: Buffer): boolean {
    if (this.#owner.finished) return false;
    this.#owner.onActivity();
    this.#lastByte = chunk[chunk.length - 1];
    if (this.#filter) this.#verdicts = this.#filter.push(chunk);
    else this.forward(chunk);
    const behind = this.#to.congested || (this.#answered && this.#client.congested);
    return !this.#verdicts && !this.#filter?.closed && this.#to.writable && !behind;
  }

  #stopped(more: boolean): void {
    this.reading = false;
    if (this.#owner.finished) return;
    const work = more ? this.#catchUp() : this.#filter?.end()?.then(() => this.#passEnd());
    if (work) work.catch((error) => this.#owner.testFailed(error));
    else this.#passEnd();
  }

  async #catchUp(): Promise<void> {
    await this.#verdicts;
    if (this.#filter?.closed) return this.#owner.refused();
    try {
      await this.#sent;
      await this.#answered;
    } catch {
      return this.#owner.blocked();
    }
    this.start();
  }

  #passEnd(): void {
    this.#to.end();
    if (this.#filter?.closed) this.#owner.refused();
    else this.#owner.drained(this);
  }
}
