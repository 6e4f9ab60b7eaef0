import type { ConnectionOptions } from 'node:tls';
import { formatProxyHeader } from '../access/proxy-header.ts';
import type { Address, SocketType } from '../address.ts';
import { chooseEngine } from '../engine/choose.ts';
import { codeOf, messageOf, PortwrightError, quote } from '../errors.ts';
import { lazy } from '../lazy.ts';
import { coreOptions } from '../options/catalogue.ts';
import { codeLayer, defaultLayer } from '../options/layer.ts';
import { type OptionInput, type OptionValues, option } from '../options/option.ts';
import { record } from '../options/parsers.ts';
import {
  addressOf,
  isBundledProtocol,
  isDatagram,
  type PortInfo,
  type PortSpec,
  protocolName,
} from '../ports/info.ts';
import { parseInfo } from '../ports/parse-info.ts';
import { type ResolveOptions, resolveInfo } from '../ports/resolve-info.ts';
import type { Awaitable } from '../protocol/protocol.ts';
import { checkSocketPath } from '../protocol/socket-probe.ts';
import { secureClient } from '../tls/client.ts';
import { Connection, type ConnectionOwner } from './connection.ts';
import { limitOptions } from './limits.ts';
import { Patience } from './patience.ts';
import type { Transport } from './transport.ts';

/** Long enough to spare a busy proxy a lookup for each client, and too short to miss a change. */
const LOOKUP_LIFE_MS = 1000;

const table = lazy(() => ({
  ...limitOptions(),
  engine: coreOptions.engine,
  host: option.string({ help: 'The host, if the port string names none.', default: 'localhost' }),
  proto: option.string({ help: 'The protocol, if the port string names none.' }),
  ipv: coreOptions.ipv,
  localAddr: option.string({ help: 'The address, or for a unix socket the path, to dial from.' }),
  localPort: option.integer({ help: 'The port to dial from.', max: 65_535 }),
  timeout: option.duration({
    help: 'Time to connect, lookup and handshake included; 0 is no limit.',
    default: 30,
  }),
  lookup: option.callback<NonNullable<ResolveOptions['lookup']>>('Finds the addresses of a name.'),
  sslCaFile: option.string({ help: "Who may sign the server's certificate, in place of Node's list." }),
  sslCertFile: coreOptions.sslCertFile,
  sslKeyFile: coreOptions.sslKeyFile,
  sslAlpn: coreOptions.sslAlpn,
  tls: option.custom<ConnectionOptions, ConnectionOptions>(
    { help: 'More for `tls.connect`.', default: {} },
    record,
  ),
}));
const defaults = lazy(() => defaultLayer(table()));

export type DialerOptions = OptionInput<ReturnType<typeof table>>;
export type DialSettings = OptionValues<ReturnType<typeof table>>;

export interface DialOptions {
  /** Gives up the attempt. It has no effect once connected. */
  signal?: AbortSignal | undefined;
  /** Opens with a PROXY header that names this connection's two ends. */
  proxy?: { version: 1 | 2; client: Connection } | undefined;
}

/** One address to try, with all that can be worked out ahead. */
interface Route {
  address: Address;
  type: SocketType;
  local: Address | undefined;
  secure: boolean;
  /** Its part of the timeout: an address that stays silent must leave time for the others. */
  share: number;
}

/**
 * `connect` for a port that is dialled again and again: options, port string and certificates are read once.
 *
 * @example
 * const backend = new Dialer('db.internal:6379');
 * const connection = await backend.dial();
 */
export class Dialer {
  readonly #port: PortSpec;
  readonly #settings: DialSettings;
  readonly #infos: PortInfo[];
  readonly #owner: ConnectionOwner;
  #routes: Route[] = [];
  #routesUntil = -Infinity;

  constructor(port: PortSpec, options: DialerOptions = {}) {
    this.#port = port;
    // Each value has passed the parser that its type comes from.
    const settings = { ...defaults(), ...codeLayer(table(), options) } as DialSettings;
    this.#settings = settings;
    this.#infos = parseInfo(port, settings).map((info) =>
      info.host === '*' ? { ...info, host: settings.host } : info,
    );
    const { host = '', proto = '' } = this.#infos[0] ?? {};
    if (!isBundledProtocol(proto)) {
      const message = `Cannot dial ${quote(port)}: ${proto} is not one of tcp, tls, udp, unix and unixdgram.`;
      throw new PortwrightError('ERR_UNKNOWN_PROTOCOL', message);
    }
    this.#owner = { secure: secureClient(host, settings) };
  }

  /** The addresses that `dial` would try now. */
  async resolve(): Promise<PortInfo[]> {
    const { lookup } = this.#settings;
    const resolved = await resolveInfo(this.#infos, lookup && { lookup });
    this.#routes = resolved.map((target) => this.#routeTo(target, resolved));
    this.#routesUntil = performance.now() + LOOKUP_LIFE_MS;
    return resolved;
  }

  async dial({ signal, proxy }: DialOptions = {}): Promise<Connection> {
    signal?.throwIfAborted();
    const patience = new Patience(this.#settings.timeout, signal, () => this.#timedOut());
    if (this.#routesUntil < performance.now()) await patience.wait(this.resolve(), () => {});
    let cause: unknown;
    for (const route of this.#routes) {
      try {
        const opened = this.#open(route, patience);
        const connection = this.#greet(opened instanceof Promise ? await opened : opened, proxy);
        if (route.secure) await patience.wait(connection.startTls(), () => connection.destroy(), route.share);
        else connection.channel.transport.resume();
        return connection;
      } catch (error) {
        if (signal?.aborted || error instanceof PortwrightError) throw error;
        cause = error;
      }
    }
    const message = `Cannot connect to ${quote(this.#port)}: ${codeOf(cause) ?? messageOf(cause)}. Check that a server listens there.`;
    throw new PortwrightError('ERR_CONNECT_FAILED', message, { cause });
  }

  #open({ address, type, local, share }: Route, patience: Patience): Awaitable<Transport> {
    if (address.family === 'unix')
      for (const path of [address.path, this.#settings.localAddr]) checkSocketPath(path ?? '');
    const { transport, cancel } = chooseEngine(this.#settings.engine).dial(address, type, local);
    if (!(transport instanceof Promise)) return transport;
    const abandon = (): void => {
      cancel();
      // It may have been too late to cancel.
      transport.then((late) => late.close()).catch(() => {});
    };
    return patience.wait(transport, abandon, share);
  }

  #greet(transport: Transport, proxy: DialOptions['proxy']): Connection {
    const connection = new Connection(transport, this.#settings, this.#owner);
    connection.fullDuplex = true;
    if (proxy) connection.write(formatProxyHeader(proxy.version, proxy.client.far, proxy.client.near));
    return connection;
  }

  #routeTo(target: PortInfo, all: readonly PortInfo[]): Route {
    const address = addressOf(target);
    const { timeout } = this.#settings;
    return {
      address,
      type: isDatagram(target) ? 'dgram' : 'stream',
      local: this.#localFor(address),
      secure: protocolName(target) === 'tls',
      share: target === all.at(-1) || timeout === 0 ? Infinity : timeout / all.length,
    };
  }

  #localFor({ family }: Address): Address | undefined {
    const { localAddr, localPort } = this.#settings;
    if (family === 'unix') return localAddr ? { family, path: localAddr } : undefined;
    if (!localAddr && !localPort) return undefined;
    return { family, host: localAddr ?? (family === 4 ? '0.0.0.0' : '::'), port: localPort ?? 0 };
  }

  #timedOut(): PortwrightError {
    const message = `Connecting to ${quote(this.#port)} took more than ${this.#settings.timeout} s. Check the server, or allow more time.`;
    return new PortwrightError('ERR_CONNECT_TIMEOUT', message);
  }
}
