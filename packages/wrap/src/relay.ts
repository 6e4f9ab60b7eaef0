import { type Connection, deferred } from '@portwright/core';
import type { Backend } from './backend.ts';
import { type FilterFactory, Pump, type PumpOwner, type Side } from './pump.ts';

/** Which side's failure ended a relay. A test's own failure is thrown instead. */
export type Outcome = { side: Side; error: unknown } | undefined;

/** Moves bytes both ways, each through its filter, until both sides have finished or one has failed. */
export class Relay implements PumpOwner {
  /** The backend finished first, and not at the end of a line. */
  brokeOff = false;
  over = false;
  readonly #client: Connection;
  readonly #backend: Backend;
  readonly #pumps: Pump[];
  readonly #halfCloseSeconds: number;
  readonly #outcome = deferred<Outcome>();
  #directions = 2;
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
    this.#client.closed.then((error) => error && this.readFailed('client', error));
    for (const pump of this.#pumps) pump.start();
    return this.#outcome.promise;
  }

  stirred(): void {
    this.#timer?.refresh();
  }

  drained(pump: Pump): void {
    if (this.#oneWayLess()) return;
    if (pump.side === 'backend') {
      this.brokeOff = pump.inMidLine;
      this.#backend.gone().then(() => setImmediate(() => this.#finish()));
    }
    if (this.#halfCloseSeconds > 0)
      this.#timer = setTimeout(() => this.#silence(), this.#halfCloseSeconds * 1000);
  }

  // Whatever the other side said before it went is still to be passed on, and its own pump will see to that.
  blocked(): void {
    this.#oneWayLess();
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

  /** Gives whether the relay is over. */
  #oneWayLess(): boolean {
    if (--this.#directions === 0) this.#finish();
    return this.over;
  }

  /** A peer that closed looks the same as one that half-closed, so the wait for the other must end some time. */
  #silence(): void {
    if (this.#pumps.some((pump) => pump.reading)) this.#finish();
    else this.stirred();
  }

  #finish(outcome?: Outcome): void {
    this.over = true;
    clearTimeout(this.#timer);
    this.#timer = undefined;
    this.#outcome.resolve(outcome);
  }
}
