import { Buffer } from 'node:buffer';
import type { Address } from '../address.ts';
import { lazy } from '../lazy.ts';
import type { Intake } from '../protocol/protocol.ts';
import { errno, systemError } from '../sys/libc.ts';
import { MessageBatch } from '../sys/message-batch.ts';
import { ERRNO, MMSGHDR, MSG } from '../sys/platform.ts';
import { decodeSockaddr } from '../sys/sockaddr.ts';
import { type DatagramSource, MAX_DATAGRAM } from '../transport/datagram-source.ts';
import { DirectSocket } from './direct-socket.ts';
import type { ControlMessages } from './engine.ts';

const BATCH = 32;

/** Replies that the kernel has no room for are tried again, within these bounds. */
const RETRY = { everyMs: 2, times: 500, maxReplies: 1024 };

const incoming = lazy(() => new MessageBatch(BATCH, MAX_DATAGRAM));
const outgoing = lazy(() => new MessageBatch(BATCH, MAX_DATAGRAM));

interface Reply {
  to: Received;
  data: Uint8Array;
  tries: number;
}

// Buffer's copy makes a view for each call, which costs more than a loop over a few bytes.
function copyFew(from: Uint8Array, start: number, to: Uint8Array, at: number, count: number): void {
  for (let index = 0; index < count; index++) to[at + index] = from[start + index] ?? 0;
}

/** One datagram, copied out of the shared batch. */
class Received implements DatagramSource {
  readonly data: Buffer;
  readonly truncated: boolean;
  /** The sender's sockaddr, then the control messages to send with a reply. */
  readonly route: Buffer;
  readonly nameLength: number;
  readonly #socket: DirectDatagrams;

  constructor(socket: DirectDatagrams, batch: MessageBatch, slot: number) {
    this.#socket = socket;
    this.truncated = (batch.field(slot, MMSGHDR.flags) & MSG.TRUNC) !== 0;
    this.data = Buffer.allocUnsafe(batch.field(slot, MMSGHDR.received));
    batch.memory.copy(this.data, 0, batch.payloadAt(slot));
    this.nameLength = batch.field(slot, MMSGHDR.nameLength);
    const controlLength = batch.field(slot, MMSGHDR.controlLength);
    this.route = Buffer.allocUnsafe(this.nameLength + controlLength);
    copyFew(batch.memory, batch.nameAt(slot), this.route, 0, this.nameLength);
    copyFew(batch.memory, batch.controlAt(slot), this.route, this.nameLength, controlLength);
    if (controlLength === 0) return;
    const replyLength = socket.controlMessages?.prepareReply(this.route.subarray(this.nameLength)) ?? 0;
    this.route = this.route.subarray(0, this.nameLength + replyLength);
  }

  peerAddress(): Address {
    return decodeSockaddr(this.route.subarray(0, this.nameLength));
  }

  localAddress(): Address {
    const { address, controlMessages } = this.#socket;
    return controlMessages?.localAddress(this.route.subarray(this.nameLength), address) ?? address;
  }

  reply(data: Uint8Array): void {
    this.#socket.queue({ to: this, data, tries: 0 });
  }
}

export class DirectDatagrams extends DirectSocket {
  readonly controlMessages: ControlMessages | undefined = this.plan.setup.direct?.controlMessages;
  /** The latest, kept through a pause. */
  #lastIntake: Intake | undefined;
  #replies: Reply[] = [];
  #retries: Reply[] = [];
  #retryTimer: NodeJS.Timeout | undefined;

  onReady(): void {
    const { intake } = this;
    const room = Math.min(intake?.room('datagram') ?? 0, BATCH);
    if (!intake || room <= 0) return;
    const batch = incoming();
    this.#lastIntake = intake;
    const maxBytes = this.plan.setup.maxDatagramBytes ?? MAX_DATAGRAM;
    const count = batch.receive(this.fd, room, maxBytes, this.controlMessages !== undefined);
    if (count < 0) this.failed('recvmmsg');
    for (let slot = 0; slot < count; slot++) intake.datagram(new Received(this, batch, slot));
  }

  queue(reply: Reply): void {
    const length = this.#replies.push(reply);
    if (length === 1) process.nextTick(() => this.#flush());
    else if (length === BATCH) this.#flush();
  }

  override close(): void {
    this.#flush();
    this.#retry();
    clearTimeout(this.#retryTimer);
    for (const _ of this.#retries.splice(0))
      this.#lastIntake?.dropped?.(new Error('the listener has closed'));
    super.close();
  }

  #flush(): void {
    this.#send(this.#replies.splice(0));
  }

  #retry(): void {
    clearTimeout(this.#retryTimer);
    this.#retryTimer = undefined;
    // One at a time, as each is likely to fail again.
    for (const reply of this.#retries.splice(0)) this.#send([reply]);
  }

  #send(replies: Reply[]): void {
    const batch = outgoing();
    while (replies.length > 0) {
      replies.forEach(({ to: { route, nameLength }, data }, slot) => {
        copyFew(route, 0, batch.memory, batch.nameAt(slot), nameLength);
        copyFew(route, nameLength, batch.memory, batch.controlAt(slot), route.length - nameLength);
        batch.memory.set(data, batch.payloadAt(slot));
        batch.setLengths(slot, nameLength, route.length - nameLength, data.length);
      });
      const sent = batch.send(this.fd, replies.length);
      if (sent === replies.length) return;
      // An error is always about the first message; the others get their turn.
      const [first] = replies.splice(0, Math.max(sent, 1));
      if (sent < 0 && first) this.#postpone(first, errno());
    }
  }

  #postpone(reply: Reply, number: number): void {
    const transient = number === ERRNO.AGAIN || number === ERRNO.INTR;
    if (!transient || ++reply.tries > RETRY.times || this.#retries.length >= RETRY.maxReplies) {
      this.#lastIntake?.dropped?.(systemError('sendmmsg', number));
      return;
    }
    this.#retries.push(reply);
    this.#retryTimer ??= setTimeout(() => this.#retry(), RETRY.everyMs);
  }
}
