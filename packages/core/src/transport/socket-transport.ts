import { Socket } from 'node:net';
import { setTimeout } from 'node:timers';
import type { Address } from '../address.ts';
import { hasSys } from '../sys/libc.ts';
import { shutDown } from '../sys/socket.ts';
import { CLOSED_SOCKET, type Descriptor } from './descriptor.ts';
import { EXPORT, type ExportedPart, type ExportHost, MEMORY_FORMAT, SOCKET_FORMAT } from './parcel.ts';
import { descriptorOf } from './shared-socket.ts';
import { type Endpoints, StreamTransport, socketEndpoints } from './stream-transport.ts';

export const UNNAMED: Address = { family: 'unix', path: '' };

/** How long further output is held back for a move. A draining worker tries each connection five times a second. */
const HOLD_MS = 500;

/** A transport over a plain socket of Node's, which only this transport uses. So the socket can move. */
export class SocketTransport extends StreamTransport {
  readonly #socket: Socket;
  /** Another process may have a copy of a `shared` socket. An `exported` one lives on in another process. */
  #copies: 'ours alone' | 'shared' | 'exported' = 'ours alone';
  /** Set when a move has found output that is still in Node's queue. */
  #moveIsWaiting = false;
  /** Set if the transport has a new connection, which has yet to hear that the input has ended. */
  #owesEnd = false;

  constructor(socket: Socket, endpoints?: Endpoints) {
    super(socket, endpoints);
    this.#socket = socket;
  }

  /** Takes over a stream socket that another process has sent. */
  static received(descriptor: Descriptor): SocketTransport {
    const options = { allowHalfOpen: true, readable: true, writable: true, pauseOnCreate: true };
    const socket = new Socket({ ...options, [typeof descriptor === 'number' ? 'fd' : 'handle']: descriptor });
    const endpoints = socket.localAddress ? socketEndpoints(socket) : { local: UNNAMED, peer: UNNAMED };
    const transport = new SocketTransport(socket, endpoints);
    transport.#markShared();
    return transport;
  }

  override resume(): void {
    super.resume();
    if (this.#owesEnd) process.nextTick(() => this.sink?.onEnd());
    this.#owesEnd = false;
  }

  override [EXPORT](host: ExportHost): ExportedPart[] {
    if (host.inProcess) return [{ ...MEMORY_FORMAT, commit: () => this.#handOnInProcess() }];
    return [
      {
        ...SOCKET_FORMAT,
        share: () => this.#share(),
        deliverInput: () => this.deliverBuffered(),
        isBusy: () => this.#hasQueuedOutput(),
        commit: () => {
          this.#copies = 'exported';
          this.close();
        },
      },
    ];
  }

  /** A handler that writes as fast as its peer reads would refill Node's queue at once, and so would never move. */
  protected override onDrain(): void {
    if (this.#moveIsWaiting) setTimeout(() => super.onDrain(), HOLD_MS).unref();
    else super.onDrain();
    this.#moveIsWaiting = false;
  }

  /** Node cannot give back a write that it has begun. */
  #hasQueuedOutput(): boolean {
    this.#moveIsWaiting = this.#socket.writableLength > 0;
    return this.#moveIsWaiting;
  }

  #share(): Descriptor[] {
    this.#markShared();
    // A socket that has just failed has no handle. Its connection closes before the commit.
    return [hasSys() ? this.fd : (Reflect.get(this.#socket, '_handle') ?? CLOSED_SOCKET)];
  }

  #handOnInProcess(): this {
    this.#owesEnd = this.#socket.readableEnded;
    return this;
  }

  /** While another copy is open, closing ours would tell the peer nothing. So the socket is shut down first. */
  #markShared(): void {
    if (this.#copies !== 'ours alone') return;
    this.#copies = 'shared';
    const socket = this.#socket;
    const destroy = socket._destroy.bind(socket);
    socket._destroy = (error, done) => {
      const mustTell = this.#copies === 'shared' && descriptorOf(socket) >= 0;
      if (mustTell && hasSys()) shutDown(descriptorOf(socket), 'both');
      // Node's own shutdown waits behind queued output, which a stalled peer might never take.
      else if (mustTell && !socket.writableEnded && socket.writableLength === 0)
        return socket._final(() => destroy(error, done));
      return destroy(error, done);
    };
  }
}
