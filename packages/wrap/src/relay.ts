import { type Connection, deferred, isClosed } from '@portwright/core';
import type { Backend } from './backend.ts';
import { type FilterFactory, Pump, type PumpOwner, type Side } from './pump.ts';

/** How long a slow backend gets to take what a client sent before its connection failed. */
const LAST_INPUT_SECONDS = 60;

/** Which side's failure ended a relay. A test's own failure is thrown instead. */
export type Outcome = { side: Side; error: unknown } | undefined;

/** Moves bytes both ways, each through its filter, until both sides have finished or one has failed. */
export class Relay implements PumpOwner {
  /** The backend finished first, and not at the end of a line. */
  endedMidLine = false;
  finished = false;
  readonly #client: Connection;
  readonly #backend: Backend;
  readonly #pumps: Pump[];
  readonly #halfCloseSeconds: number;
  readonly #outcome = deferred<Outcome>();
  #directions = 2;
  #clientEnded = false;
  #timer: NodeJS.Timeout | undefined;

  constructor(client: Connection, backend: Backend, makeFilter: FilterFactory, halfCloseSeconds: number) {
    this.#client = client;
    this.#backend = backend;
    this.#halfCloseSeconds = halfCloseSeconds;
    this.#pumps = [
      new Pump(this, 'client', client, backend.connection, makeFilter),
      new Pump(this, 'backend', backend.connection, client, makeFilter),
    ];
  }

  run(): Promise<Outcome> {
    this.#client.closed.then((error) => error && this.#onClientLost(error));
    for (const pump of this.#pumps) pump.start();
    return this.#outcome.promise;
  }

  onActivity(): void {
    this.#timer?.refresh();
  }

  drained(pump: Pump): void {
    this.#clientEnded ||= pump.side === 'client';
    if (this.#endDirection()) return;
    if (isClosed(this.#client) && pump.side === 'client') this.#finish();
    if (this.finished) return;
    if (pump.side === 'backend') {
      this.endedMidLine = pump.inMidLine;
      this.#backend.gone().then(() => setImmediate(() => this.#finish()));
    }
    if (this.#halfCloseSeconds > 0 && !this.#timer)
      this.#timer = setTimeout(() => this.#onHalfCloseTimeout(), this.#halfCloseSeconds * 1000);
  }

  // The other direction goes on, so that what the closed side had already sent is still passed on.
  blocked(): void {
    this.#endDirection();
  }

  refused(): void {
    this.#finish();
  }

  readFailed(side: Side, error: unknown): void {
    this.#finish({ side, error });
  }

  testFailed(error: unknown): void {
    this.#outcome.reject(error);
    this.#finish();
  }

  /** The client's pump still passes on the input that had arrived, and then meets the error itself. */
  #onClientLost(error: Error): void {
    if (this.#clientEnded) this.readFailed('client', error);
    if (this.finished) return;
    clearTimeout(this.#timer);
    this.#timer = setTimeout(() => this.readFailed('client', error), LAST_INPUT_SECONDS * 1000);
  }

  /** Returns whether the relay is over. */
  #endDirection(): boolean {
    if (--this.#directions === 0) this.#finish();
    return this.finished;
  }

  /** A peer that closed looks the same as one that half-closed, so the wait for the other must end some time. */
  #onHalfCloseTimeout(): void {
    if (this.#pumps.some((pump) => pump.reading)) this.#finish();
    else this.onActivity();
  }

  #finish(outcome?: Outcome): void {
    this.finished = true;
    clearTimeout(this.#timer);
    this.#timer = undefined;
    this.#outcome.resolve(outcome);
  }
}
