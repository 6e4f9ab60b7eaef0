import { deferred } from '../deferred.ts';
import { PortwrightError } from '../errors.ts';
import { CHANNEL } from './channel.ts';
import { Connection } from './connection.ts';
import { isClosed } from './control.ts';
import { Pump, type PumpOptions, type PumpOwner, type Side } from './pump.ts';
import type { Reader, StandIn } from './reader.ts';

/** How long a slow backend gets to take what a client sent before its connection failed. */
const LAST_INPUT_SECONDS = 60;

/** Which side's failure ended a pipe. A filter's own failure is thrown instead. */
export type Outcome = { side: Side; error: unknown } | undefined;

export interface PipeOptions extends PumpOptions {
  /** How long one side may be silent once the other has finished. 0 is no limit. */
  halfCloseSeconds?: number;
  /** Settles when the backend can take no more input. By default that is when its connection has closed. */
  backendGone?(): Promise<unknown>;
}

/**
 * Copies both ways with back-pressure, and passes each half-close on. It settles when both connections have closed. If a
 * read fails, the other side gets what had arrived and is closed, and the promise rejects with that error.
 *
 * It counts as a read on both connections. So a client whose `resumeState` holds the other can move at any time.
 *
 * @example
 * client.resumeState = { backend };
 * await pipe(client, backend);
 */
export async function pipe(one: Connection, other: Connection): Promise<void> {
  if (!(one instanceof Connection && other instanceof Connection) || one === other)
    throw new PortwrightError('ERR_INVALID_ARGUMENT', 'pipe() takes two different connections.');
  if ([one, other].some(({ [CHANNEL]: { reader } }) => reader.inRead || reader.standIn))
    throw new PortwrightError('ERR_STATE', 'A connection is being read. Let that read finish before pipe().');
  const running = new Pipe(one, other);
  const outcome = await running.run();
  await Promise.all([one.close(), other.close()]);
  // A peer that has finished sending and then gone away has ended in good order.
  if (outcome && (one.moved || other.moved || !running.hasEnded(outcome.side))) throw outcome.error;
}

/** Moves bytes both ways, each through its filter, until both sides have finished, one has failed, or they have moved. */
export class Pipe implements PumpOwner, StandIn {
  /** The backend finished first, and not at the end of a line. */
  endedMidLine = false;
  finished = false;
  readonly #client: Connection;
  readonly #backend: Connection;
  readonly #pumps: Record<Side, Pump>;
  readonly #options: PipeOptions;
  readonly #outcome = deferred<Outcome>();
  readonly #ended = { client: false, backend: false };
  #directions = 2;
  #timer: NodeJS.Timeout | undefined;

  constructor(client: Connection, backend: Connection, options: PipeOptions = {}) {
    this.#client = client;
    this.#backend = backend;
    this.#options = options;
    this.#pumps = {
      client: new Pump(this, 'client', client, backend, options),
      backend: new Pump(this, 'backend', backend, client, options),
    };
  }

  run(): Promise<Outcome> {
    const [client, backend] = [this.#client[CHANNEL].reader, this.#backend[CHANNEL].reader];
    [client.standIn, backend.standIn] = [this, this];
    client.beforeRead?.();
    backend.beforeRead?.();
    this.#client.closed.then((error) => error && this.#onClientLost(error));
    this.#pumps.client.start();
    this.#pumps.backend.start();
    return this.#outcome.promise;
  }

  get inRead(): boolean {
    return this.#pumps.client.settled && this.#pumps.backend.settled;
  }

  partnerOf(reader: Reader): Reader {
    return (reader === this.#client[CHANNEL].reader ? this.#backend : this.#client)[CHANNEL].reader;
  }

  inMidLine(side: Side): boolean {
    return this.#pumps[side].inMidLine;
  }

  /** Whether all of that side's input has been passed on. */
  hasEnded(side: Side): boolean {
    return this.#ended[side];
  }

  onActivity(): void {
    this.#timer?.refresh();
  }

  drained(pump: Pump): void {
    this.#ended[pump.side] = true;
    if (this.#endDirection()) return;
    if (isClosed(this.#client) && pump.side === 'client') this.#finish();
    if (this.finished) return;
    if (pump.side === 'backend') {
      this.endedMidLine = pump.inMidLine;
      (this.#options.backendGone?.() ?? this.#backend.closed).then(() => setImmediate(() => this.#finish()));
    }
    const { halfCloseSeconds = 0 } = this.#options;
    if (halfCloseSeconds > 0 && !this.#timer)
      this.#timer = setTimeout(() => this.#onHalfCloseTimeout(), halfCloseSeconds * 1000);
  }

  // The other direction goes on, so that what the closed side had already sent is still passed on.
  blocked(): void {
    if (!this.#client.moved) this.#endDirection();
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
    if (this.#ended.client || this.#client.moved) this.readFailed('client', error);
    if (this.finished) return;
    clearTimeout(this.#timer);
    this.#timer = setTimeout(() => this.readFailed('client', error), LAST_INPUT_SECONDS * 1000);
  }

  /** Returns whether the pipe has finished. */
  #endDirection(): boolean {
    if (--this.#directions === 0) this.#finish();
    return this.finished;
  }

  /** A peer that closed looks the same as one that half-closed, so the wait for the other must end some time. */
  #onHalfCloseTimeout(): void {
    if (this.#pumps.client.reading || this.#pumps.backend.reading) this.#finish();
    else this.onActivity();
  }

  #finish(outcome?: Outcome): void {
    if (this.finished) return;
    this.finished = true;
    for (const { reader } of [this.#client[CHANNEL], this.#backend[CHANNEL]]) reader.standIn = undefined;
    clearTimeout(this.#timer);
    this.#timer = undefined;
    this.#outcome.resolve(outcome);
  }
}
