import { Duplex } from 'node:stream';
import type { Address } from '../address.ts';
import { Connection, type ConnectionOwner } from '../connection/connection.ts';
import { startReceiving } from '../connection/control.ts';
import type { Limits } from '../connection/limits.ts';
import type { UpgradeDialled } from '../connection/upgrade.ts';
import { PortwrightError } from '../errors.ts';
import type { PortInfo } from '../ports/info.ts';
import type { StartTls } from '../protocol/preset.ts';
import type { DialOptions, Protocol } from '../protocol/protocol.ts';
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
}

/** One call of a protocol's `dial`. */
export class DialAttempt {
  readonly options: DialOptions;
  readonly #route: Route;
  /** The PROXY header, until it has been sent. */
  #proxyHeader: Buffer | undefined;
  /** It is made only if the signal is used, because making it takes longer than a connect on loopback. */
  #controller: AbortController | undefined;
  /** The socket that `open` returned. It lies under the stream that `dial` returns. */
  #opened: { stream: Duplex; transport: Transport } | undefined;

  constructor(route: Route, settings: object, startTls: StartTls, proxyHeader: Buffer | undefined) {
    this.options = new AttemptOptions(this, route, settings, startTls);
    this.#route = route;
    this.#proxyHeader = proxyHeader;
  }

  get signal(): AbortSignal {
    this.#controller ??= new AbortController();
    return this.#controller.signal;
  }

  async open(): Promise<Duplex> {
    const dialled = await this.#route.plain?.dial?.(this.#route.info, this.options);
    if (!dialled)
      throw new PortwrightError('ERR_UNKNOWN_PROTOCOL', 'There is no plain stream protocol to dial with.');
    this.#opened = (dialled instanceof Duplex ? new StreamTransport(dialled) : dialled).toStream(NO_BYTES);
    const { stream } = this.#opened;
    if (this.#controller?.signal.aborted) stream.destroy();
    if (this.#proxyHeader) stream.write(this.#proxyHeader);
    this.#proxyHeader = undefined;
    return stream;
  }

  /** Makes the connection out of what `dial` returned. */
  finish(dialled: Duplex | Transport, limits: Limits, owner: ConnectionOwner): Connection {
    const connection = new Connection(
      dialled instanceof Duplex ? this.#transportOver(dialled) : dialled,
      limits,
      owner,
    );
    connection.fullDuplex = true;
    if (dialled instanceof Duplex) connection.tls = asTlsSocket(dialled);
    if (this.#proxyHeader) connection.write(this.#proxyHeader);
    startReceiving(connection);
    return connection;
  }

  abort(): void {
    this.#controller ??= new AbortController();
    this.#controller.abort();
    this.#opened?.stream.destroy();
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
