import type { ConnectionOptions } from 'node:tls';
import { formatProxyHeader } from '../access/proxy-header.ts';
import type { Address } from '../address.ts';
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
import { checkSocketPath } from '../protocol/socket-probe.ts';
import { needSys } from '../sys/libc.ts';
import { openPair, typeNumber } from '../sys/socket.ts';
import { secureClient } from '../tls/client.ts';
import { Connection, type ConnectionOwner } from './connection.ts';
import { DirectTransport } from './direct-transport.ts';
import { limitOptions, limitsFrom } from './limits.ts';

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

export type ConnectOptions = DialerOptions & DialOptions;

/**
 * Dials a port string, trying each address of a name in turn. Over udp and unixdgram, each `write` sends
 * one datagram and each `read` gives one.
 *
 * @example
 * await using smtp = await connect('localhost:smtp(25)', { timeout: 5 });
 * console.log(await smtp.readLine());
 */
export async function connect(
  port: PortSpec,
  { signal, proxy, ...options }: ConnectOptions = {},
): Promise<Connection> {
  return new Dialer(port, options).dial({ signal, proxy });
}

/**
 * Two connections joined to each other.
 *
 * @example
 * const [left, right] = socketPair();
 */
export function socketPair(type: 'stream' | 'dgram' = 'stream'): [Connection, Connection] {
  needSys('socketPair()');
  const end = (fd: number): Connection =>
    Object.assign(new Connection(new DirectTransport(fd, type === 'dgram'), limitsFrom({})), {
      fullDuplex: true,
    });
  const [one, other] = openPair(typeNumber(type));
  return [end(one), end(other)];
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
  #known: { targets: PortInfo[]; until: number } | undefined;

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
    this.#known = { targets: resolved, until: performance.now() + LOOKUP_LIFE_MS };
    return resolved;
  }

  dial({ signal, proxy }: DialOptions = {}): Promise<Connection> {
    return new Promise((resolve, reject) => {
      signal?.throwIfAborted();
      const attempt: Attempt = { over: false, cancel: undefined };
      const finish = (): void => {
        attempt.over = true;
        clearTimeout(timer);
        signal?.removeEventListener('abort', abort);
      };
      const fail = (error: unknown): void => {
        finish();
        attempt.cancel?.();
        reject(error);
      };
      const abort = (): void => fail(signal?.reason);
      const { timeout } = this.#settings;
      const timer = timeout > 0 ? setTimeout(() => fail(this.#timedOut()), timeout * 1000) : undefined;
      signal?.addEventListener('abort', abort);
      this.#tryEach(attempt, proxy).then((connection) => {
        finish();
        resolve(connection);
      }, fail);
    });
  }

  async #tryEach(attempt: Attempt, proxy: DialOptions['proxy']): Promise<Connection> {
    const targets =
      this.#known && this.#known.until > performance.now() ? this.#known.targets : await this.resolve();
    let cause: unknown;
    for (const target of targets) {
      if (attempt.over) break;
      // An address that stays silent must leave time for the others.
      const share = target === targets.at(-1) ? 0 : this.#settings.timeout / targets.length;
      const timer = share > 0 ? setTimeout(() => attempt.cancel?.(), share * 1000) : undefined;
      try {
        return await this.#open(target, attempt, proxy);
      } catch (error) {
        if (error instanceof PortwrightError) throw error;
        cause = error;
      } finally {
        clearTimeout(timer);
      }
    }
    const message = `Cannot connect to ${quote(this.#port)}: ${codeOf(cause) ?? messageOf(cause)}. Check that a server listens there.`;
    throw new PortwrightError('ERR_CONNECT_FAILED', message, { cause });
  }

  async #open(target: PortInfo, attempt: Attempt, proxy: DialOptions['proxy']): Promise<Connection> {
    const address = addressOf(target);
    if (address.family === 'unix')
      for (const path of [address.path, this.#settings.localAddr]) checkSocketPath(path ?? '');
    const type = isDatagram(target) ? 'dgram' : 'stream';
    const dialing = chooseEngine(this.#settings.engine).dial(address, type, this.#localFor(address));
    attempt.cancel = dialing.cancel;
    const connection = new Connection(await dialing.transport, this.#settings, this.#owner);
    attempt.cancel = () => connection.destroy();
    if (attempt.over) connection.destroy();
    connection.fullDuplex = true;
    if (proxy) connection.write(formatProxyHeader(proxy.version, proxy.client.far, proxy.client.near));
    if (protocolName(target) === 'tls') await connection.startTls();
    else connection.channel.transport.resume();
    return connection;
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

interface Attempt {
  over: boolean;
  cancel: (() => void) | undefined;
}
