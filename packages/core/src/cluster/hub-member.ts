import { setTimeout as pause } from 'node:timers/promises';
import { realTime, settlesWithin } from '../clock.ts';
import type { Connection } from '../connection/connection.ts';
import { sentBytes, unsentBytes } from '../connection/control.ts';
import { PortwrightError } from '../errors.ts';
import { NO_BYTES } from '../transport/transport.ts';
import { CLUSTER_LIMITS } from './limits.ts';
import { Listings } from './listings.ts';
import { encodeHubFrame, OPERATION } from './wire.ts';

/** With this much queued for a worker, publishers wait for it. */
const SLOW_BYTES = 1024 * 1024;
/** For how long publishers wait for a worker that does not run: as a rule, and if its messages would be dropped. */
const PATIENCE_MS = { usual: 250, atLimit: 2000 };
const CHECK_MS = 2;
const PING_AFTER_MS = 50;
/** A worker that we do not read from hears from us this often, so that its calls do not time out. */
const KEEP_ALIVE_MS = 500;

/**
 * Settles when a worker has shown that its event loop runs. The link cannot show that: the kernel frees its buffer in
 * large steps, and a slow subscriber can need many seconds for one.
 */
export type Ping = () => Promise<unknown>;

/** One worker as the hub sees it. */
export class HubMember {
  readonly link: Connection;
  readonly listings: Listings = new Listings();
  /** The number of its subscribers to each topic and prefix. */
  readonly filters: Map<string, number> = new Map();
  readonly #ping: Ping;
  #tableBytes = 0;
  /** When the worker was last known to run, and how many bytes it had taken by then. */
  #lastSeen = { at: 0, sent: -1 };
  #pinging: Promise<unknown> | undefined;
  #catchingUp: Promise<void> | undefined;
  #keptAliveAt = 0;
  /** Whether the last thing queued for it, of messages and notices of a gap, is a notice. */
  #endsWithGap = false;

  constructor(link: Connection, ping: Ping) {
    this.link = link;
    this.#ping = ping;
  }

  get backlog(): number {
    return unsentBytes(this.link);
  }

  /** Whether publishers should wait for it. */
  get slow(): boolean {
    const { backlog } = this;
    if (backlog <= SLOW_BYTES) return false;
    if (this.#lastSeen.sent !== sentBytes(this.link)) this.#seeRunning();
    const patience = PATIENCE_MS[backlog > CLUSTER_LIMITS.backlogBytes ? 'atLimit' : 'usual'];
    return realTime() - this.#lastSeen.at < patience;
  }

  /** Queues a message's frame. Returns false if it had to be dropped. */
  forward(frame: Buffer): boolean {
    if (this.backlog > CLUSTER_LIMITS.backlogBytes && !this.slow) {
      this.tellOfGap('hub');
      return false;
    }
    this.#endsWithGap = false;
    this.link.write(frame);
    return true;
  }

  /** The worker reads the notice after all that is queued, and by then the hub no longer drops its messages. */
  tellOfGap(droppedBy: 'hub' | 'publisher'): void {
    if (this.#endsWithGap && this.backlog > SLOW_BYTES) return;
    this.#endsWithGap = true;
    this.#send(OPERATION.gap, 0, Number(droppedBy === 'hub'));
  }

  /** Settles when it is no longer `slow`. */
  catchUp(): Promise<void> {
    this.#catchingUp ??= this.#watch().finally(() => {
      this.#catchingUp = undefined;
    });
    return this.#catchingUp;
  }

  /** Keeps this worker's calls from timing out while its frames wait for other workers. */
  async waitFor(others: Promise<unknown>): Promise<void> {
    do {
      if (realTime() - this.#keptAliveAt < KEEP_ALIVE_MS) continue;
      this.#keptAliveAt = realTime();
      this.#send(OPERATION.reply, 0);
    } while (!(await settlesWithin(others, KEEP_ALIVE_MS)));
  }

  /** Counts one more row for this worker in the hub's tables. Throws if the worker has too many. */
  addRow(name: string): void {
    if (this.#tableBytes >= CLUSTER_LIMITS.tableBytes)
      throw new PortwrightError(
        'ERR_CLUSTER_LIMIT',
        `This worker's topics fill the ${CLUSTER_LIMITS.tableBytes} bytes that the hub has for them.`,
      );
    this.#tableBytes += name.length * 2 + CLUSTER_LIMITS.overheadBytes;
  }

  removeRow(name: string): void {
    this.#tableBytes -= name.length * 2 + CLUSTER_LIMITS.overheadBytes;
  }

  reply(call: number, first = 0, payload: Uint8Array = NO_BYTES): void {
    if (call !== 0) this.#send(OPERATION.reply, call, first, '', payload);
  }

  tellOfLostClaim(token: string): void {
    this.#send(OPERATION.claimLost, 0, 0, '', Buffer.from(token, 'latin1'));
  }

  refuse(call: number, { code, message }: PortwrightError): void {
    if (call !== 0) this.#send(OPERATION.error, call, 0, code, Buffer.from(message));
  }

  #send(operation: number, call: number, first = 0, name = '', payload: Uint8Array = NO_BYTES): void {
    this.link.write(encodeHubFrame({ operation, call, first, second: 0, name, payload }));
  }

  async #watch(): Promise<void> {
    while (this.slow) {
      const before = realTime();
      if (before - this.#lastSeen.at > PING_AFTER_MS)
        this.#pinging ??= this.#ping().then(() => {
          this.#pinging = undefined;
          this.#seeRunning();
        });
      await pause(CHECK_MS);
      // Time in which this process did not run does not count against the worker.
      this.#lastSeen.at += Math.max(realTime() - before - PING_AFTER_MS, 0);
    }
  }

  #seeRunning(): void {
    this.#lastSeen = { at: realTime(), sent: sentBytes(this.link) };
  }
}
