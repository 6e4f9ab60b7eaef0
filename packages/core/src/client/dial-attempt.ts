import { Duplex } from 'node:stream';
import type { TLSSocket } from 'node:tls';
import type { Address } from '../address.ts';
import { Connection } from '../connection/connection.ts';
import { startReceiving } from '../connection/control.ts';
import type { DialOwner } from '../connection/dialled.ts';
import type { Limits } from '../connection/limits.ts';
import type { UpgradeDialled } from '../connection/upgrade.ts';
import { PortwrightError } from '../errors.ts';
import type { PortInfo } from '../ports/info.ts';
import type { DialOptions, Protocol } from '../protocol/protocol.ts';
import { bridge, DIRECT_TLS, type StartTls } from '../transport/start-tls.ts';
import { asTlsSocket, StreamTransport, socketEndpoints } from '../transport/stream-transport.ts';
import { NO_BYTES, type Transport } from '../transport/transport.ts';

/** One address to try, with all that can be worked out ahead. */
export interface Route {
  info: PortInfo;
  address: Address;
  localAddress: Address | undefined;
  dial: NonNullable<Protocol['dial']>;
  /** For a protocol that puts a message layer on what `dial` has made. */
  upgrade: UpgradeDialled | undefined;
  /** The plain stream protocol for this address, for `open()`. */
  plain: Protocol | undefined;
  /** Its part of the timeout, in seconds: an address that never answers must leave time for the others. */
  share: number;
}

/** The options that a protocol's `dial` gets. Its `signal` is a getter, so that it is made only if it is used. */
class AttemptOptions implements DialOptions {
  declare readonly engine: DialOptions['engine'];
  declare readonly timeout: number;
  readonly address: Address;
  readonly localAddress: Address | undefined;
  readonly startTls: StartTls;
  readonly open: DialOptions['open'];
  readonly #attempt: DialAttempt;

  constructor(attempt: DialAttempt, route: Route, settings: object, startTls: StartTls) {
    Object.assign(this, settings);
    this.address = route.address;
    this.localAddress = route.localAddress;
    this.startTls = startTls;
    this.open = () => attempt.open();
    this.#attempt = attempt;
  }

  get signal(): AbortSignal {
    return this.#attempt.signal;
  }

  static attemptOf(options: DialOptions): DialAttempt | undefined {
    return #attempt in options ? options.#attempt : undefined;
  }
}

/** As `options.startTls(await options.open())`, but the result is a transport if TLS is to be direct. */
export async function openWithTls(options: DialOptions): Promise<Duplex | Transport> {
  return (
    (await AttemptOptions.attemptOf(options)?.openWithDirectTls()) ?? options.startTls(await options.open())
  );
}

/** One call of a protocol's `dial`. */
export class DialAttempt {
  readonly options: DialOptions;
  readonly #route: Route;
  readonly #owner: DialOwner;
  /** The PROXY header, until it has been sent. */
  #proxyHeader: Buffer | undefined;
  /** It is made only if the signal is used, because making it takes longer than a connect on loopback. */
  #controller: AbortController | undefined;
  /** The socket that `open` returned. It lies under the stream that `dial` returns. */
  #opened: { stream: Duplex; transport: Transport } | undefined;
  /** Describes the session, if TLS is direct. */
  #tls: TLSSocket | undefined;

  constructor(route: Route, settings: object, owner: DialOwner, proxyHeader: Buffer | undefined) {
    this.options = new AttemptOptions(this, route, settings, owner.secure);
    this.#owner = owner;
    this.#route = route;
    this.#proxyHeader = proxyHeader;
  }

  get signal(): AbortSignal {
    this.#controller ??= new AbortController();
    return this.#controller.signal;
  }

  open(): Promise<Duplex> {
    return this.#open((socket) => socket.toStream(NO_BYTES));
  }

  /** Returns undefined, and opens nothing, unless TLS is to be direct. */
  async openWithDirectTls(): Promise<Duplex | Transport | undefined> {
    const direct = this.#owner.secure[DIRECT_TLS];
    if (!direct) return undefined;
    const result = await direct(await this.#open((socket) => bridge(socket, NO_BYTES)));
    this.#tls = result.tls;
    if ('transport' in result) return result.transport;
    this.#owner.onTlsFallback(result.fallback);
    return result.tls;
  }

  /** Makes the connection out of what `dial` returned. */
  finish(dialled: Duplex | Transport, limits: Limits): Connection {
    const connection = new Connection(
      dialled instanceof Duplex ? this.#transportOver(dialled) : dialled,
      limits,
      this.#owner,
    );
    connection.fullDuplex = true;
    connection.tls = dialled instanceof Duplex ? asTlsSocket(dialled) : this.#tls;
    if (this.#proxyHeader) connection.write(this.#proxyHeader);
    startReceiving(connection);
    return connection;
  }

  abort(): void {
    this.#controller ??= new AbortController();
    this.#controller.abort();
    this.#opened?.stream.destroy();
  }

  async #open<S extends Duplex>(
    toStream: (socket: Transport) => { stream: S; transport: Transport },
  ): Promise<S> {
    const dialled = await this.#route.plain?.dial?.(this.#route.info, this.options);
    if (!dialled)
      throw new PortwrightError('ERR_UNKNOWN_PROTOCOL', 'There is no plain stream protocol to dial with.');
    const opened = toStream(dialled instanceof Duplex ? new StreamTransport(dialled) : dialled);
    this.#opened = opened;
    const { stream } = opened;
    if (this.#controller?.signal.aborted) stream.destroy();
    if (this.#proxyHeader) stream.write(this.#proxyHeader);
    this.#proxyHeader = undefined;
    return stream;
  }

  #transportOver(stream: Duplex): Transport {
    if (!this.#opened)
      return new StreamTransport(stream, { peer: this.#route.address, ...socketEndpoints(stream) });
    const { stream: below, transport } = this.#opened;
    stream.once('close', () => below.destroy());
    return new StreamTransport(
      stream,
      { local: transport.localAddress(), peer: transport.peerAddress() },
      transport,
    );
  }
}
