import { setTimeout as pause } from 'node:timers/promises';
import type { Connection } from '../connection/connection.ts';
import { sentBytes, unsentBytes } from '../connection/control.ts';
import { PortwrightError } from '../errors.ts';
import { NO_BYTES } from '../transport/transport.ts';
import { CLUSTER_LIMITS } from './limits.ts';
import { encodeHubFrame, OPERATION } from './wire.ts';

/** With this much queued for a worker, publishers wait for it. */
const SLOW_BYTES = 1024 * 1024;
/** Publishers stop waiting for a worker that takes nothing for this long, because it may be frozen. */
const STALL_MS = 250;
const CHECK_MS = 2;

/** One worker as the hub sees it. */
export class HubMember {
  readonly link: Connection;
  /** The number of its subscribers to each topic. */
  readonly topics: Map<string, number> = new Map();
  #tableBytes = 0;
  /** How many bytes the worker had taken when it was found to have stalled. */
  #stalledAt: number | undefined;

  constructor(link: Connection) {
    this.link = link;
  }

  get backlog(): number {
    return unsentBytes(this.link);
  }

  /** Whether publishers should wait for it. */
  get slow(): boolean {
    return this.backlog > SLOW_BYTES && this.#stalledAt !== sentBytes(this.link);
  }

  async catchUp(): Promise<void> {
    for (let [taken, waited] = [sentBytes(this.link), 0]; this.slow; waited += CHECK_MS) {
      await pause(CHECK_MS);
      if (taken !== sentBytes(this.link)) [taken, waited] = [sentBytes(this.link), 0];
      if (waited >= STALL_MS) this.#stalledAt = taken;
    }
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
    if (call !== 0)
      this.link.write(
        encodeHubFrame({ operation: OPERATION.reply, call, first, second: 0, name: '', payload }),
      );
  }

  refuse(call: number, { code, message }: PortwrightError): void {
    if (call !== 0)
      this.link.write(
        encodeHubFrame({
          operation: OPERATION.error,
          call,
          first: 0,
          second: 0,
          name: code,
          payload: Buffer.from(message),
        }),
      );
  }
}
