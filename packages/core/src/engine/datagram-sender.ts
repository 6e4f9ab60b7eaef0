import { Buffer } from 'node:buffer';
import { lazy } from '../lazy.ts';
import { errno, systemError } from '../sys/libc.ts';
import { MessageBatch } from '../sys/message-batch.ts';
import { ERRNO, MMSGHDR } from '../sys/platform.ts';
import { MAX_DATAGRAM } from '../transport/datagram-source.ts';
import { scheduler } from '../transport/scheduler.ts';
import type { ControlMessages } from './engine.ts';

export const DATAGRAM_BATCH = 32;
/** Datagrams that the kernel has no room for are tried again, within these bounds. */
const RETRY = { everyMs: 2, times: 500, maxDatagrams: 1024 };

/** Where a datagram goes: a sockaddr of `nameLength` bytes, and then any control messages. */
export interface DatagramRoute {
  readonly route: Buffer;
  readonly nameLength: number;
}

interface Postponed extends DatagramRoute {
  data: Buffer;
  tries: number;
}

/** For a few bytes, a loop is faster than Buffer's `copy`, which makes a view at each call. UDP gains 5% from it. */
export function copyFew(from: Uint8Array, start: number, to: Uint8Array, at: number, count: number): void {
  for (let index = 0; index < count; index++) to[at + index] = from[start + index] ?? 0;
}

/** The thread's one batch of outgoing datagrams. All datagrams in it belong to `owner`. */
const outgoing = lazy(() => ({
  batch: new MessageBatch(DATAGRAM_BATCH, MAX_DATAGRAM),
  owner: undefined as DatagramSender | undefined,
  count: 0,
  /** How often the datagram in each slot has been tried before. */
  tries: new Int32Array(DATAGRAM_BATCH),
  isReply: new Uint8Array(DATAGRAM_BATCH),
}));

/** Sends one socket's datagrams, together when the turn ends. Each is copied into the batch at once. */
export class DatagramSender {
  readonly #socket: { readonly fd: number };
  readonly #onDropped: (error: Error) => void;
  #postponed: Postponed[] = [];
  #retryTimer: NodeJS.Timeout | undefined;

  constructor(socket: { readonly fd: number }, onDropped: (error: Error) => void) {
    this.#socket = socket;
    this.#onDropped = onDropped;
  }

  /** With `control`, the route is that of a received datagram, and its control messages are rewritten for a reply. */
  send({ route, nameLength }: DatagramRoute, data: Uint8Array, control?: ControlMessages, tries = 0): void {
    const shared = outgoing();
    const { batch } = shared;
    if (shared.owner !== this) {
      shared.owner?.flush();
      shared.owner = this;
      scheduler().sendDatagramsSoon(this);
    }
    const slot = shared.count++;
    let controlLength = route.length - nameLength;
    copyFew(route, 0, batch.memory, batch.nameAt(slot), nameLength);
    copyFew(route, nameLength, batch.memory, batch.controlAt(slot), controlLength);
    if (control && controlLength > 0)
      controlLength = control.prepareReply(batch.memory.subarray(batch.controlAt(slot)));
    batch.memory.set(data, batch.payloadAt(slot));
    batch.setLengths(slot, nameLength, controlLength, data.length);
    shared.tries[slot] = tries;
    shared.isReply[slot] = control ? 1 : 0;
    if (shared.count === DATAGRAM_BATCH) this.flush();
  }

  flush(): void {
    const shared = outgoing();
    if (shared.owner !== this) return;
    const { batch, count } = shared;
    const errors: number[] = [];
    for (let slot = 0; slot < count; ) {
      const sent = batch.send(this.#socket.fd, slot, count);
      // An error concerns only the first datagram of a call, so the others are tried again.
      const number = sent < 0 ? errno() : 0;
      if (sent < 0 && !this.#postpone(slot, number)) errors.push(number);
      slot += Math.max(sent, 1);
    }
    shared.owner = undefined;
    shared.count = 0;
    // Errors are reported only now, because whoever hears of one may send again.
    for (const number of errors) this.#onDropped(systemError('sendmmsg', number));
  }

  /** Tries the postponed datagrams one last time, and reports those that still cannot be sent. */
  close(): void {
    this.flush();
    this.#retry();
    clearTimeout(this.#retryTimer);
    for (const _ of this.#postponed.splice(0)) this.#onDropped(systemError('sendmmsg', ERRNO.AGAIN));
  }

  #retry(): void {
    clearTimeout(this.#retryTimer);
    this.#retryTimer = undefined;
    for (const one of this.#postponed.splice(0)) this.send(one, one.data, undefined, one.tries);
    this.flush();
  }

  /** Returns false if the datagram is to be dropped. */
  #postpone(slot: number, number: number): boolean {
    const { batch, tries, isReply } = outgoing();
    const part = (start: number, length: number): Buffer => batch.memory.subarray(start, start + length);
    const name = part(batch.nameAt(slot), batch.field(slot, MMSGHDR.nameLength));
    const control = part(batch.controlAt(slot), batch.field(slot, MMSGHDR.controlLength));
    // The source address that we asked for is no use, as when the request was a broadcast. Let the kernel choose.
    const badSource =
      isReply[slot] === 1 && control.length > 0 && (number === ERRNO.INVAL || number === ERRNO.NETUNREACH);
    const transient = number === ERRNO.AGAIN || number === ERRNO.INTR;
    const tried = (tries[slot] ?? 0) + 1;
    if (!(transient || badSource) || tried > RETRY.times || this.#postponed.length >= RETRY.maxDatagrams)
      return false;
    this.#postponed.push({
      route: Buffer.concat(badSource ? [name] : [name, control]),
      nameLength: name.length,
      data: Buffer.from(part(batch.payloadAt(slot), batch.payloadLength(slot))),
      tries: tried,
    });
    this.#retryTimer ??= setTimeout(() => this.#retry(), RETRY.everyMs);
    return true;
  }
}
