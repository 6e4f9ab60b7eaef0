import { Buffer } from 'node:buffer';
import { Socket } from 'node:net';
import type { Duplex } from 'node:stream';
import type { Address } from '../address.ts';
import { PortwrightError, withoutStack } from '../errors.ts';
import { lazy } from '../lazy.ts';
import { systemError } from '../sys/libc.ts';
import { EPOLL, ERRNO } from '../sys/platform.ts';
import { Watch } from '../sys/poller.ts';
import { type SendQueue, sendQueueOf } from '../sys/send-queue.ts';
import { decodeSockaddr } from '../sys/sockaddr.ts';
import {
  closeSocket,
  localAddressOf,
  peerAddressOf,
  receiveBytes,
  sendBytes,
  shutDown,
} from '../sys/socket.ts';
import { BATCHED, type BatchedTransport } from './batched-transport.ts';
import { copyOf } from './copy.ts';
import { EXPORT, type ExportedPart, SOCKET_FORMAT } from './parcel.ts';
import { READ_SIZE } from './read-batch.ts';
import { scheduler } from './scheduler.ts';
import { SharedSocket } from './shared-socket.ts';
import { StreamTransport } from './stream-transport.ts';
import {
  type FinalInput,
  MAX_BYTES_PER_CHARACTER,
  NO_BYTES,
  type Transport,
  type TransportSink,
} from './transport.ts';

const SCRATCH_CHARACTERS = 64 * 1024;
/** Where a string is encoded on its way to the kernel. Nothing in it outlives one write. */
const scratchBuffer = lazy(() => Buffer.allocUnsafeSlow(SCRATCH_CHARACTERS * MAX_BYTES_PER_CHARACTER));

/** Reads and writes a non-blocking socket itself. It owns the descriptor until `close`, `toStream` or its export. */
export class DirectTransport implements BatchedTransport {
  sink: TransportSink | undefined;
  readonly framed: boolean;
  /**
   * It becomes -1 once the descriptor is closed or handed on, so that no late call can reach the number's next owner.
   */
  fd: number;
  /**
   * A socket that has been sent or received is `shared` for good, as a stalled process may keep its copy for any time.
   */
  #copies: 'ours alone' | 'shared' = 'ours alone';
  readonly #watch: Watch;
  /**
   * The peer's sockaddr from `accept`, kept because `getpeername` fails after a reset. A Latin-1 string is its smallest
   * form.
   */
  readonly #peerName: string | undefined;
  readonly #local: Address | undefined;
  /** The size of the last read, which decides how much the next one asks for. A `cut` one filled the small size. */
  #lastRead: 'small' | 'cut' | 'medium' | 'large' | 'ended' = 'small';

  constructor(fd: number, framed = false, peerName?: string, local?: Address) {
    this.fd = fd;
    this.framed = framed;
    this.#peerName = peerName;
    this.#local = local;
    this.#watch = new Watch(scheduler().poller, fd, this);
  }

  /** Takes over a stream socket that another process has sent. */
  static received(fd: number): DirectTransport {
    const transport = new DirectTransport(fd);
    transport.#copies = 'shared';
    return transport;
  }

  get [BATCHED](): true {
    return true;
  }

  localAddress(): Address | undefined {
    return this.#local ?? localAddressOf(this.fd);
  }

  sendQueue(): SendQueue | undefined {
    return sendQueueOf(this.fd);
  }

  peerAddress(): Address | undefined {
    return this.#peerName ? decodeSockaddr(Buffer.from(this.#peerName, 'latin1')) : peerAddressOf(this.fd);
  }

  resume(): void {
    if (this.#lastRead !== 'ended') this.#want(this.#watch.events | EPOLL.IN);
  }

  pause(): void {
    this.#want(this.#watch.events & ~EPOLL.IN);
  }

  onReady(events: number): void {
    const trouble = events & (EPOLL.ERR | EPOLL.HUP);
    if (this.#watch.events & EPOLL.IN && (events & EPOLL.IN || trouble)) {
      // There is one read for each event, so that a flooding peer gets no more turns than a quiet one.
      if (this.#lastRead === 'ended') this.pause();
      else if (this.framed || (this.#lastRead === 'large' && this.sink?.keeps)) scheduler().readBulk(this);
      else scheduler().readSoon(this);
      // Read first: a write would fail and end the connection with input unread. The event will be reported again.
      if (trouble) return;
    }
    if (this.#watch.events & EPOLL.OUT && (events & EPOLL.OUT || trouble)) {
      this.#want(this.#watch.events & ~EPOLL.OUT);
      this.sink?.onWritable();
    }
  }

  get readSize(): number {
    if (!(this.#watch.events & EPOLL.IN)) return 0;
    return this.#lastRead !== 'small' ? READ_SIZE.large : READ_SIZE.small;
  }

  received(result: number, chunk: Buffer, borrowed: boolean): void {
    if (result > 0) {
      // The rest of a cut read says nothing about the next message, which would otherwise be cut again.
      if (result < READ_SIZE.small) this.#lastRead = this.#lastRead === 'cut' ? 'medium' : 'small';
      else
        this.#lastRead = result === READ_SIZE.small ? 'cut' : result < READ_SIZE.large ? 'medium' : 'large';
      this.sink?.onData(chunk, borrowed);
    } else if (result < 0) {
      this.#failed('read', -result);
    } else if (this.framed) {
      this.sink?.onData(NO_BYTES, false);
    } else {
      // The socket stays in the epoll set, because a close usually follows and removes it for free. If not,
      // `onReady` does.
      this.#lastRead = 'ended';
      this.sink?.onEnd();
    }
  }

  write(data: string | Uint8Array): Uint8Array | undefined {
    if (this.fd < 0) return undefined;
    const scratch = scratchBuffer();
    const bytes =
      typeof data !== 'string' ? data : data.length <= SCRATCH_CHARACTERS ? scratch : Buffer.from(data);
    const length = typeof data === 'string' && bytes === scratch ? scratch.write(data) : bytes.length;
    const result = sendBytes(this.fd, bytes, length);
    return this.sent(result, length) ? bytes.subarray(Math.max(result, 0), length) : undefined;
  }

  sent(result: number, length: number): boolean {
    if (result > 0) this.sink?.onSent(result);
    if (result === length || (result < 0 && this.#failed('write', -result))) return false;
    this.#want(this.#watch.events | EPOLL.OUT);
    return true;
  }

  end(last: boolean): void {
    // A failure here means that the peer has gone, which the next read reports.
    if (!last && !this.framed) shutDown(this.fd, 'output');
    this.sink?.onFinished();
  }

  close(): void {
    if (this.fd < 0) return;
    // While another copy is open, a close would neither tell the peer nor take the socket out of the epoll set.
    if (this.#copies === 'shared') shutDown(this.fd, 'both');
    else this.#watch.closing();
    closeSocket(this.#release());
  }

  [EXPORT](): ExportedPart[] | undefined {
    if (this.framed) return undefined;
    const share = (): number[] => {
      this.#copies = 'shared';
      return [this.fd];
    };
    // The socket lives on in the other worker, so it must not be shut down.
    return [
      {
        kind: SOCKET_FORMAT.kind,
        version: SOCKET_FORMAT.version,
        share,
        commit: () => closeSocket(this.#release()),
      },
    ];
  }

  toStream(unread: Buffer): { stream: Duplex; transport: Transport } {
    if (this.framed) throw new PortwrightError('ERR_STATE', 'A datagram socket has no stream view.');
    const endpoints = { local: this.localAddress(), peer: this.peerAddress() };
    const options = { fd: this.#release(), allowHalfOpen: true, readable: true, writable: true };
    const stream = new (this.#copies === 'shared' ? SharedSocket : Socket)(options);
    if (unread.length > 0) stream.unshift(unread);
    return { stream, transport: new StreamTransport(stream, endpoints) };
  }

  /** Stops using the descriptor, and returns it. */
  #release(): number {
    const { fd } = this;
    if (fd >= 0) this.#watch.want(0);
    this.fd = -1;
    this.sink = undefined;
    return fd;
  }

  #want(events: number): void {
    if (this.fd >= 0) this.#watch.wantSoon(events);
  }

  /** A refused watch ends this connection, and not the process. */
  onWatchError(error: Error): void {
    this.sink?.onClose(error);
  }

  /** Reports an error to the sink. Returns false for EAGAIN and EINTR, after which epoll reports the socket again. */
  #failed(syscall: string, number: number): boolean {
    if (number === ERRNO.AGAIN || number === ERRNO.INTR) return false;
    const rest = syscall === 'write' && !this.framed ? this.#finalInput(number) : undefined;
    this.sink?.onClose(
      withoutStack(() => systemError(syscall, number)),
      rest,
    );
    return true;
  }

  /** A write can fail while input is still in the kernel. Closing would discard it, so all of it is read first. */
  #finalInput(writeError: number): FinalInput {
    scheduler().reads.deliverNow(this);
    const chunks: Buffer[] = [];
    const scratch = Buffer.allocUnsafe(READ_SIZE.large);
    for (;;) {
      const count = receiveBytes(this.fd, scratch);
      // EPIPE, unlike ECONNRESET, means that the peer's FIN came before its reset.
      if (count <= 0)
        return { bytes: Buffer.concat(chunks), complete: count === 0 && writeError === ERRNO.PIPE };
      chunks.push(copyOf(scratch.subarray(0, count)));
    }
  }
}
