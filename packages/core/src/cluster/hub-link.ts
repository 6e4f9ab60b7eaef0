import { setImmediate as nextTurn } from 'node:timers/promises';
import type { Connection } from '../connection/connection.ts';
import { unsentBytes } from '../connection/control.ts';
import { WRITTEN } from '../connection/writer.ts';
import { type ErrorCode, PortwrightError } from '../errors.ts';
import type { BackendOwner } from '../protocol/cluster-backend.ts';
import { NO_BYTES } from '../transport/transport.ts';
import { PUBLISHER_LOST_MESSAGES } from './gaps.ts';
import { CLUSTER_LIMITS } from './limits.ts';
import { failSoon, unavailable } from './unavailable.ts';
import { Watchdog } from './watchdog.ts';
import { encodeHubFrame, hubFrames, MAX_HUB_FRAME_BYTES, OPERATION, type ReceivedFrame } from './wire.ts';

const [SENT, DROPPED] = [Promise.resolve(true), Promise.resolve(false)];
/** After this much silence we ask the hub for an answer, because a call that waits for a permit may rightly have none. */
const PROBE_MS = 1000;
const TIMEOUT_MS = 4000;
const WHY = {
  closed: 'the link to the supervisor has closed',
  silent: `the supervisor has not answered for ${TIMEOUT_MS / 1000} s`,
  full: 'too much is waiting to be sent to the supervisor',
  missed: 'the supervisor dropped some, because this worker did not run and too many were waiting for it',
};

interface Call {
  /** Takes the result from the reply. */
  read(reply: ReceivedFrame): unknown;
  resolve(result: never): void;
  reject(error: Error): void;
}

/** A worker's end of its link to the hub of its machine: frames, calls and their time limits. */
export class HubLink {
  readonly #link: Connection;
  readonly #owner: BackendOwner;
  readonly #warn: (message: string) => void;
  readonly #calls = new Map<number, Call>();
  /** Round trips do not time out: a move that went on without one could lose messages. */
  readonly #roundTrips = new Map<number, () => void>();
  /** Waits that are given up when the hub turns silent. */
  readonly #waits = new Set<() => void>();
  readonly #watchdog = new Watchdog({
    waiting: () => this.#calls.size + this.#waits.size > 0,
    progress: () => this.#framesReceived,
    silent: (milliseconds) => this.#onSilence(milliseconds),
  });
  #state: 'answering' | 'silent' = 'answering';
  /** What publishers wait for while the link is congested. */
  #room: Promise<boolean> | undefined;
  /** Whether we have dropped messages since the other workers last heard of a gap. */
  #owesGap = false;
  #framesReceived = 0;
  #lastCall = 0;

  constructor(link: Connection, owner: BackendOwner, warn: (message: string) => void) {
    this.#link = link;
    this.#owner = owner;
    this.#warn = warn;
    const lost = (): void => {
      link.destroy();
      this.#failCalls(WHY.closed);
      for (const settle of this.#roundTrips.values()) settle();
      this.#roundTrips.clear();
    };
    link
      .frames(hubFrames, { maxBytes: MAX_HUB_FRAME_BYTES })
      .forEach((frame) => this.#onFrame(frame))
      .then(lost, lost);
  }

  get refusal(): PortwrightError | undefined {
    if (!this.#link.writable) return unavailable(WHY.closed);
    if (this.#state === 'silent') return unavailable(WHY.silent);
    return this.#full || this.#calls.size >= CLUSTER_LIMITS.waitingCalls ? unavailable(WHY.full) : undefined;
  }

  publish(topic: string, envelope: Buffer): Promise<boolean> {
    if (this.#full || !this.#link.writable) return this.#drop();
    const written = this.send(OPERATION.publish, 0, topic, 0, 0, envelope);
    if (written === WRITTEN) return SENT;
    // The message stays queued while the hub is silent, so the publisher need not wait on.
    if (this.#state === 'silent') return nextTurn(true);
    this.#room ??= this.unlessSilent(written).then(() => {
      this.#room = undefined;
      return this.#link.writable || this.#drop();
    });
    return this.#room;
  }

  sync(): Promise<void> {
    if (!this.#link.writable) return Promise.resolve();
    const call = this.#nextCall();
    this.send(OPERATION.sync, call);
    return new Promise((resolve) => this.#roundTrips.set(call, resolve));
  }

  /** Settles when the promise does, or when the hub has been silent for too long. */
  unlessSilent(promise: Promise<unknown>): Promise<void> {
    if (this.#state === 'silent') return Promise.resolve();
    return new Promise((resolve) => {
      const settle = (): void => {
        this.#waits.delete(settle);
        resolve();
      };
      this.#waits.add(settle);
      this.#watchdog.start();
      promise.then(settle, settle);
    });
  }

  close(): void {
    const unsent = unsentBytes(this.#link);
    if (this.#state === 'silent' && unsent > 0)
      this.#owner.dropped(`this worker stops with ${unsent} bytes unsent, and ${WHY.silent}`);
    this.#link.end();
  }

  get #full(): boolean {
    return unsentBytes(this.#link) > CLUSTER_LIMITS.backlogBytes;
  }

  /** Returns a failure if a new call should not be made now. */
  refuse(): Promise<never> | undefined {
    const { refusal } = this;
    return refusal && failSoon(refusal);
  }

  #drop(): Promise<boolean> {
    this.#owner.dropped(this.#link.writable ? WHY.full : WHY.closed);
    if (this.#owesGap) return DROPPED;
    this.#owesGap = true;
    // The answer comes when the hub has taken all that fills the link now.
    this.sync().then(() => {
      this.#owesGap = false;
      this.send(OPERATION.gap, 0);
    });
    return DROPPED;
  }

  /** The request is sent in spite of any `refusal`. */
  call<T>(
    read: (reply: ReceivedFrame) => T,
    operation: number,
    name: string,
    first = 0,
    second = 0,
    payload: Uint8Array = NO_BYTES,
  ): Promise<T> {
    if (!this.#link.writable) return failSoon(unavailable(WHY.closed));
    const call = this.#nextCall();
    this.send(operation, call, name, first, second, payload);
    if (this.#state === 'silent') return failSoon(unavailable(WHY.silent));
    this.#watchdog.start();
    return new Promise((resolve, reject) => this.#calls.set(call, { read, resolve, reject }));
  }

  #nextCall(): number {
    this.#lastCall = (this.#lastCall % 2 ** 30) + 1;
    return this.#lastCall;
  }

  send(
    operation: number,
    call: number,
    name = '',
    first = 0,
    second = 0,
    payload: Uint8Array = NO_BYTES,
  ): Promise<void> {
    return this.#link.write(encodeHubFrame({ operation, call, first, second, name, payload }));
  }

  #onFrame(frame: ReceivedFrame): Promise<void> | undefined {
    this.#framesReceived++;
    this.#state = 'answering';
    if (frame.operation === OPERATION.publish) return this.#owner.receive(frame.name, frame.payload);
    if (frame.operation === OPERATION.gap)
      this.#owner.gaps.report(frame.first === 1 ? WHY.missed : PUBLISHER_LOST_MESSAGES);
    else if (frame.operation === OPERATION.claimLost)
      this.#owner.claims.lost(frame.payload.toString(), 'takeover');
    else this.#settle(frame);
    return undefined;
  }

  #settle(reply: ReceivedFrame): void {
    const call = this.#calls.get(reply.call);
    if (!call) {
      this.#roundTrips.get(reply.call)?.();
      this.#roundTrips.delete(reply.call);
      return;
    }
    this.#calls.delete(reply.call);
    // The hub sends our own codes, and `call` paired `read` with a resolver of its type.
    if (reply.operation === OPERATION.error)
      call.reject(new PortwrightError(reply.name as ErrorCode, reply.payload.toString()));
    else call.resolve(call.read(reply) as never);
  }

  #onSilence(milliseconds: number): void {
    if (milliseconds === PROBE_MS) this.sync();
    if (milliseconds < TIMEOUT_MS) return;
    this.#state = 'silent';
    this.#warn(`Calls to the cluster fail for now: ${WHY.silent}. It may be suspended.`);
    this.#failCalls(WHY.silent);
  }

  #failCalls(why: string): void {
    const error = unavailable(why);
    for (const { reject } of this.#calls.values()) reject(error);
    this.#calls.clear();
    for (const settle of this.#waits) settle();
  }
}
