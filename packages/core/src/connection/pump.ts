import { CHANNEL } from './channel.ts';
import type { Connection } from './connection.ts';
import { eachChunk } from './decoders.ts';
import { carriesMessages, eachMessage } from './whole-messages.ts';

const LF = 10;

export type Side = 'client' | 'backend';

export interface PumpOutput {
  forward(bytes: Uint8Array | string): void;
  /** Writes to the client, whichever side the input came from. */
  reply(text: string): void;
}

/** Stands between a pump's input and its output. If a call returns a promise, the next one waits for it. */
export interface PumpFilter {
  /** Nothing more passes, and the connections are to end. */
  readonly closed: boolean;
  /** The chunk is valid only until this returns. */
  push(chunk: Buffer): Promise<void> | undefined;
  end(): Promise<void> | undefined;
}

export interface PumpOptions {
  makeFilter?(side: Side, output: PumpOutput): PumpFilter | undefined;
  /** Says whether that side's earlier input, in another worker, stopped in the middle of a line. */
  inMidLine?: ((side: Side) => boolean) | undefined;
}

/** What a pump asks of its pipe, and tells it. */
export interface PumpOwner {
  readonly finished: boolean;
  /** Input has come, or is about to be waited for. */
  onActivity(): void;
  /** Its input has ended, and the end has been passed on. */
  drained(pump: Pump): void;
  /** It waits for the other side to take its output. */
  onCongested?(): void;
  /** The other side takes no more. */
  blocked(): void;
  /** The filter ends the connection. */
  refused(): void;
  readFailed(side: Side, error: unknown): void;
  testFailed(error: unknown): void;
}

/**
 * One direction of a pipe. Chunks flow through it without a promise or a copy, until there is something to wait for.
 */
export class Pump implements PumpOutput {
  readonly side: Side;
  /** It is waiting for input, rather than for room or a verdict. */
  reading = false;
  readonly #owner: PumpOwner;
  readonly #from: Connection;
  readonly #to: Connection;
  readonly #filter: PumpFilter | undefined;
  #lastByte: number | undefined;
  #sent: Promise<void> | undefined;
  #answered: Promise<void> | undefined;
  #verdicts: Promise<void> | undefined;

  constructor(owner: PumpOwner, side: Side, from: Connection, to: Connection, options: PumpOptions = {}) {
    this.side = side;
    this.#owner = owner;
    this.#from = from;
    this.#to = to;
    this.#filter = options.makeFilter?.(side, this);
    this.#lastByte = options.inMidLine?.(side) ? undefined : LF;
  }

  /** Whether all that it has read is in the other side's output, or in the filter's unfinished line. */
  get settled(): boolean {
    return this.#verdicts === undefined && !this.#filter?.closed;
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
    // A connection that has just moved here may be behind already, and must not get further behind with each move.
    if (this.#to.congested) {
      this.#sent = this.#to[CHANNEL].writer.room();
      this.#stopped(true);
    } else {
      this.#read();
    }
  }

  #read(): void {
    this.reading = true;
    this.#owner.onActivity();
    const [from, to] = [this.#from[CHANNEL], this.#to[CHANNEL]];
    // The pipe counts as a read on both sides, so a move that waits for either side's next read hears of this one.
    to.reader.beforeRead?.();
    // Between two connections that carry messages, each keeps its bounds and its type.
    const decoder =
      !this.#filter && carriesMessages(from) && carriesMessages(to)
        ? eachMessage(from, (message) => this.#take(message))
        : eachChunk((chunk) => this.#take(chunk), 'borrowed');
    from.reader.pull(decoder).then(
      (more) => this.#stopped(more),
      (error) => this.#owner.readFailed(this.side, error),
    );
  }

  #take(chunk: Buffer | string): boolean {
    if (this.#owner.finished) return false;
    this.#owner.onActivity();
    if (typeof chunk !== 'string') this.#lastByte = chunk[chunk.length - 1];
    if (this.#filter && typeof chunk !== 'string') this.#verdicts = this.#filter.push(chunk);
    else this.forward(chunk);
    const behind = this.#to.congested || (this.#answered && this.#client.congested);
    return !this.#verdicts && !this.#filter?.closed && this.#to.writable && !behind;
  }

  #stopped(more: boolean): void {
    this.reading = false;
    if (this.#owner.finished || this.#from.moved) return;
    if (!more) this.#verdicts = this.#filter?.end();
    const work = more ? this.#catchUp() : this.#verdicts?.then(() => this.#passEnd());
    if (work) work.catch((error) => this.#owner.testFailed(error));
    else this.#passEnd();
  }

  async #catchUp(): Promise<void> {
    await this.#verdicts;
    this.#verdicts = undefined;
    if (this.#filter?.closed) return this.#owner.refused();
    this.#owner.onCongested?.();
    try {
      await this.#sent;
      await this.#answered;
    } catch {
      return this.#owner.blocked();
    }
    this.#read();
  }

  #passEnd(): void {
    this.#verdicts = undefined;
    this.#to.end();
    if (this.#filter?.closed) this.#owner.refused();
    else this.#owner.drained(this);
  }
}
