import type { Connection } from '../connection/connection.ts';
import { unsentBytes } from '../connection/control.ts';
import { WRITTEN } from '../connection/writer.ts';
import { type ErrorCode, PortwrightError } from '../errors.ts';
import type { BackendOwner, ClusterBackend } from '../protocol/cluster-backend.ts';
import { NO_BYTES } from '../transport/transport.ts';
import { CLUSTER_LIMITS } from './limits.ts';
import { encodeHubFrame, hubFrames, MAX_HUB_FRAME_BYTES, OPERATION, type ReceivedFrame } from './wire.ts';

const [SENT, DROPPED] = [Promise.resolve(true), Promise.resolve(false)];

interface Call {
  /** Takes the result from the reply. */
  read(reply: ReceivedFrame): unknown;
  resolve(result: never): void;
  reject(error: Error): void;
}

const numberIn = (reply: ReceivedFrame): number => reply.first;
const booleanIn = (reply: ReceivedFrame): boolean => reply.first === 1;
const valueIn = (reply: ReceivedFrame): Buffer | undefined => (reply.first === 1 ? reply.payload : undefined);
const ignore = (): void => {};

/** A worker's end of its link to the hub of its machine. */
export class HubClient implements ClusterBackend {
  readonly #link: Connection;
  readonly #calls = new Map<number, Call>();
  #lastCall = 0;

  constructor(link: Connection, owner: BackendOwner) {
    this.#link = link;
    const lost = (): void => {
      link.destroy();
      for (const { reject } of this.#calls.values()) reject(unavailable('the link to it has closed'));
      this.#calls.clear();
    };
    link
      .frames(hubFrames, { maxBytes: MAX_HUB_FRAME_BYTES })
      .forEach((frame) =>
        frame.operation === OPERATION.publish
          ? owner.receive(frame.name, frame.payload)
          : this.#settle(frame),
      )
      .then(lost, lost);
  }

  want(topic: string, subscribers: number | undefined): Promise<void> {
    return this.#call(ignore, OPERATION.want, topic, subscribers ?? -1);
  }

  publish(topic: string, envelope: Buffer): Promise<boolean> {
    if (this.#full || !this.#link.writable) return DROPPED;
    const written = this.#send(OPERATION.publish, 0, topic, 0, 0, envelope);
    return written === WRITTEN
      ? SENT
      : written.then(
          () => true,
          () => false,
        );
  }

  subscribers(topic: string): Promise<number> {
    return this.#call(numberIn, OPERATION.subscribers, topic);
  }

  get(key: string): Promise<Buffer | undefined> {
    return this.#call(valueIn, OPERATION.get, key);
  }

  set(key: string, value: Buffer, ttl: number, ifAbsent: boolean): Promise<boolean> {
    if (this.#full) return Promise.reject(unavailable('too much is waiting to be sent to it'));
    return this.#call(booleanIn, OPERATION.set, key, ttl, Number(ifAbsent), value);
  }

  delete(key: string, ifValue: Buffer | undefined): Promise<boolean> {
    return this.#call(booleanIn, OPERATION.delete, key, Number(ifValue !== undefined), 0, ifValue);
  }

  increment(key: string, by: number, ttl: number): Promise<number> {
    return this.#call(numberIn, OPERATION.increment, key, ttl, by);
  }

  /** Asks for one of the `limit` permits that exist under a name. */
  acquire(name: string, ticket: string, limit: number, wait: boolean): Promise<boolean> {
    return this.#call(booleanIn, OPERATION.acquire, name, limit, Number(wait), Buffer.from(ticket));
  }

  release(name: string, ticket: string): void {
    this.#send(OPERATION.release, 0, name, 0, 0, Buffer.from(ticket));
  }

  sync(): Promise<void> {
    return this.#call(ignore, OPERATION.sync, '').catch(ignore);
  }

  close(): void {
    this.#link.end();
  }

  get #full(): boolean {
    return unsentBytes(this.#link) > CLUSTER_LIMITS.backlogBytes;
  }

  #call<T>(
    read: (reply: ReceivedFrame) => T,
    operation: number,
    name: string,
    first = 0,
    second = 0,
    payload: Uint8Array = NO_BYTES,
  ): Promise<T> {
    if (!this.#link.writable) return Promise.reject(unavailable('the link to it has closed'));
    this.#lastCall = (this.#lastCall % 2 ** 30) + 1;
    this.#send(operation, this.#lastCall, name, first, second, payload);
    return new Promise((resolve, reject) => this.#calls.set(this.#lastCall, { read, resolve, reject }));
  }

  #send(
    operation: number,
    call: number,
    name: string,
    first: number,
    second: number,
    payload: Uint8Array,
  ): Promise<void> {
    return this.#link.write(encodeHubFrame({ operation, call, first, second, name, payload }));
  }

  #settle(reply: ReceivedFrame): void {
    const call = this.#calls.get(reply.call);
    this.#calls.delete(reply.call);
    // The hub sends our own codes, and `#call` paired `read` with a resolver of its type.
    if (reply.operation === OPERATION.error)
      call?.reject(new PortwrightError(reply.name as ErrorCode, reply.payload.toString()));
    else call?.resolve(call.read(reply) as never);
  }
}

export function unavailable(why: string): PortwrightError {
  return new PortwrightError('ERR_CLUSTER_UNAVAILABLE', `The cluster's hub cannot be reached: ${why}.`);
}
