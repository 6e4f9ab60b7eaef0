import { Buffer } from 'node:buffer';
import { addressText } from '../access/networks.ts';
import { type Address, inetAddress } from '../address.ts';
import { type DatagramSource, MAX_DATAGRAM } from '../connection/datagram.ts';
import { counters } from '../counters.ts';
import { lazy } from '../lazy.ts';
import { errno } from '../sys/libc.ts';
import { MessageBatch } from '../sys/message-batch.ts';
import { CMSGHDR, ERRNO, IN_PKTINFO, IN6_PKTINFO, IP, IPV6, LEVEL, MMSGHDR, MSG } from '../sys/platform.ts';
import { decodeSockaddr } from '../sys/sockaddr.ts';
import { DirectSocket } from './direct-socket.ts';

const BATCH = 32;
const MULTICAST = 0xff;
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
  /** The sender's sockaddr, then the packet information that makes a reply leave from the right address. */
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
    if (controlLength > 0) this.route = this.route.subarray(0, this.nameLength + this.#turnAround());
  }

  /** Makes the received packet information fit for sending. Returns its length, or 0 if it is something else. */
  #turnAround(): number {
    const control = this.route.subarray(this.nameLength);
    const [level, type] = [control.readInt32LE(CMSGHDR.level), control.readInt32LE(CMSGHDR.type)];
    const info = control.subarray(CMSGHDR.data);
    // The source address is ours to fix, but the routing table chooses the interface.
    if (level === LEVEL.IP && type === IP.PKTINFO) info.writeInt32LE(0, IN_PKTINFO.interface);
    else if (level !== LEVEL.IPV6 || type !== IPV6.PKTINFO || info[IN6_PKTINFO.address] === MULTICAST)
      return 0;
    else info.writeInt32LE(0, IN6_PKTINFO.interface);
    return control.readUInt32LE(CMSGHDR.length);
  }

  peerAddress(): Address {
    return decodeSockaddr(this.route.subarray(0, this.nameLength));
  }

  localAddress(): Address {
    const bound = this.#socket.address;
    const info = this.route.subarray(this.nameLength + CMSGHDR.data);
    if (bound.family === 'unix' || info.length === 0) return bound;
    const [start, width] = bound.family === 4 ? [IN_PKTINFO.local, 4] : [IN6_PKTINFO.address, 16];
    return inetAddress(addressText(info.subarray(start, start + width)), bound.port);
  }

  reply(data: Uint8Array): void {
    this.#socket.queue({ to: this, data, tries: 0 });
  }
}

export class DirectDatagrams extends DirectSocket {
  #replies: Reply[] = [];
  #retries: Reply[] = [];
  #retryTimer: NodeJS.Timeout | undefined;

  onReady(): void {
    const { intake } = this;
    const room = Math.min(intake?.room('datagram') ?? 0, BATCH);
    if (!intake || room <= 0) return;
    const batch = incoming();
    const count = batch.receive(this.fd, room, this.plan.settings.udpRecvLen);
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
    counters.repliesDropped += this.#retries.splice(0).length;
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
    const passing = number === ERRNO.AGAIN || number === ERRNO.INTR;
    if (!passing || ++reply.tries > RETRY.times || this.#retries.length >= RETRY.maxReplies) {
      counters.repliesDropped++;
      return;
    }
    this.#retries.push(reply);
    this.#retryTimer ??= setTimeout(() => this.#retry(), RETRY.everyMs);
  }
}
