import { once } from 'node:events';
import { Socket } from 'node:net';
import { Duplex } from 'node:stream';
import { formatProxyHeader } from '../access/proxy-header.ts';
import { type Address, bracketed } from '../address.ts';
import type { Awaitable } from '../awaitable.ts';
import type { Connection } from '../connection/connection.ts';
import { type DialOrigin, DialOwner } from '../connection/dialled.ts';
import { limitOptions } from '../connection/limits.ts';
import { LOCAL_ADDRESS, REMOTE_ADDRESS } from '../connection/peer.ts';
import { dialledUpgradeOf, type UpgradeDialled } from '../connection/upgrade.ts';
import { codeOf, messageOf, PortwrightError, quote } from '../errors.ts';
import { lazy } from '../lazy.ts';
import { coreOptions } from '../options/catalogue.ts';
import { codeLayer, defaultLayer } from '../options/layer.ts';
import { type OptionInput, type OptionValues, option } from '../options/option.ts';
import { addressOf, namesPath, type PortInfo, type PortSpec, plainProtocolFor } from '../ports/info.ts';
import { parseInfo } from '../ports/parse-info.ts';
import { type ResolveOptions, resolveInfo } from '../ports/resolve-info.ts';
import { ipVersionOf, readPort } from '../ports/words.ts';
import { bundledProtocol, findProtocol } from '../protocol/lookup.ts';
import type { Preset } from '../protocol/preset.ts';
import { type ReadFile, readSmallFile } from '../small-file.ts';
import { missingMethods, type Transport } from '../transport/transport.ts';
import { Deadline } from './deadline.ts';
import { DialAttempt, type Route } from './dial-attempt.ts';
import { tlsTlvsOf } from './proxy-tlvs.ts';

/** How long a lookup's result is used. It spares a busy proxy a lookup for each client. */
const LOOKUP_TTL_MS = 1000;

const dialOptions = lazy(() => ({
  ...limitOptions(),
  engine: coreOptions.engine,
  host: option.string({ help: 'The host, if the port string names none.', default: 'localhost' }),
  proto: option.string({ help: 'The protocol, if the port string names none.' }),
  ipv: coreOptions.ipv,
  protocols: coreOptions.protocols,
  localAddr: option.string({ help: 'The address, or for a unix socket the path, to dial from.' }),
  localPort: option.custom<number | string, number | string | undefined>(
    { help: 'The port to dial from.' },
    (value) => readPort(String(value)),
  ),
  timeout: option.duration({
    help: 'Time to connect, lookup and handshake included; 0 is no limit.',
    default: 30,
  }),
  lookup: option.callback<NonNullable<ResolveOptions['lookup']>>('Finds the addresses of a name.'),
}));

/** `Bundled` is the table of the protocols' own options for dialling. */
export type DialerOptions<Bundled = unknown> = OptionInput<ReturnType<typeof dialOptions>> &
  OptionInput<Bundled>;
type DialSettings = OptionValues<ReturnType<typeof dialOptions>>;

export interface AttemptOptions {
  /** Gives up the attempt. It has no effect once connected. */
  signal?: AbortSignal | undefined;
  /** Opens with a PROXY header that names this connection's two ends. */
  proxy?: { version: 1 | 2; client: Connection } | undefined;
}

export async function connect(
  preset: Preset,
  port: PortSpec,
  { signal, proxy, ...options }: DialerOptions & AttemptOptions = {},
): Promise<Connection> {
  return dialerFor(preset, port, options).dial({ signal, proxy });
}

const MAX_KEPT_DIALERS = 64;
/** The oldest is first. */
const keptDialers = new Map<string, Dialer>();

/**
 * A proxy calls `connect` with the same arguments for each client, and making a dialer takes as long as the rest of its
 * work. A dialer is not kept if it has read a file, or if an argument is an object that may change.
 */
function dialerFor(preset: Preset, port: PortSpec, options: DialerOptions): Dialer {
  const given = [['port', port], ...Object.entries(options)] as const;
  const isPlain = given.every(([name, value]) => Object(value) !== value && !name.endsWith('File'));
  if (!isPlain) return new Dialer(preset, port, options);
  const key = given.map(([name, value]) => `${name}\0${typeof value}\0${String(value)}`).join('\0');
  const dialer = keptDialers.get(key) ?? new Dialer(preset, port, options);
  const [oldest] = keptDialers.set(key, dialer).keys();
  if (oldest !== undefined && keptDialers.size > MAX_KEPT_DIALERS) keptDialers.delete(oldest);
  return dialer;
}

/** Makes the function behind `startTls()` for a dialled connection that has moved here. */
export function secureAfterMove({ tls }: Preset, { host, settings }: DialOrigin): DialOwner['secure'] {
  if (settings) return tls.client(host, settings, readSmallFile);
  const message =
    'This connection has moved, and the TLS options that it was dialled with could not be copied. Start TLS before you put it in resumeState.';
  throw new PortwrightError('ERR_TLS_CONFIG', message);
}

/** Dials one port string again and again. Its options and certificates are read once. */
export class Dialer {
  readonly #preset: Preset;
  readonly #port: PortSpec;
  readonly #settings: DialSettings;
  readonly #infos: PortInfo[];
  readonly #owner: DialOwner;
  #routes: Route[] = [];
  #routesExpireAt = -Infinity;

  constructor(preset: Preset, port: PortSpec, options: DialerOptions, readFile: ReadFile = readSmallFile) {
    const table = { ...dialOptions(), ...preset.dialOptions };
    // Each value has passed the parser that its type comes from.
    const settings = { ...defaultLayer(table), ...codeLayer(table, options) } as DialSettings;
    this.#preset = preset;
    this.#port = port;
    this.#settings = settings;
    // A wildcard host means this machine. A path has no host, but its certificate is checked against the `host`
    // option.
    const [{ host = '*' } = {}] = parseInfo(0, { host: settings.host });
    this.#infos = parseInfo(port, settings).map((info) =>
      info.host === '*' ? { ...info, host: host === '*' ? 'localhost' : host } : info,
    );
    const origin = {
      host: this.#infos[0]?.host ?? '',
      settings: Object.fromEntries(
        Object.keys(preset.dialOptions).map((name) => [name, Reflect.get(settings, name)]),
      ),
    };
    const secure = preset.tls.client(origin.host, settings, readFile);
    this.#owner = new DialOwner(origin, () => secure);
  }

  /** The port string in full, for a person to read. */
  get name(): string {
    const [info] = this.#infos;
    if (!info || namesPath(info)) return `${info?.port}|${info?.proto}`;
    return `${bracketed(info.host)}:${info.port}/${info.proto}`;
  }

  /** Throws unless the port's protocol is known and can be dialled. */
  async checkProtocol(): Promise<void> {
    for (const info of this.#infos) await this.#findDial(info);
  }

  /** The addresses that `dial` would try now. */
  async resolve(): Promise<PortInfo[]> {
    const { lookup } = this.#settings;
    await this.checkProtocol();
    const resolved = await resolveInfo(this.#infos, lookup && { lookup });
    const locals = await this.#localAddresses(resolved);
    const reachable = resolved.filter(
      (info) => !locals || locals.some(({ family }) => family === addressOf(info).family),
    );
    if (reachable.length === 0) {
      const message = `Cannot connect to ${quote(this.#port)} from ${quote(this.#settings.localAddr)}: they have no IP version in common.`;
      throw new PortwrightError('ERR_CONNECT_FAILED', message);
    }
    this.#routes = await Promise.all(reachable.map((info) => this.#routeTo(info, reachable, locals)));
    this.#routesExpireAt = performance.now() + LOOKUP_TTL_MS;
    return resolved;
  }

  async dial({ signal, proxy }: AttemptOptions = {}): Promise<Connection> {
    signal?.throwIfAborted();
    const deadline = new Deadline(this.#settings.timeout, signal, () => this.#timedOut());
    if (this.#routesExpireAt < performance.now()) await deadline.wait(this.resolve(), () => {});
    const header =
      proxy &&
      formatProxyHeader(
        proxy.version,
        proxy.client[REMOTE_ADDRESS],
        proxy.client[LOCAL_ADDRESS],
        tlsTlvsOf(proxy.client),
      );
    let cause: unknown;
    for (const route of this.#routes) {
      const attempt = new DialAttempt(route, this.#settings, this.#owner, header);
      try {
        const dialling = route.dial(route.info, attempt.options);
        const dialled = isTransport(dialling) ? dialling : await waitFor(dialling, deadline, route.share);
        const connection = attempt.finish(dialled, this.#settings);
        if (route.upgrade) await this.#upgrade(connection, route.upgrade, deadline);
        return connection;
      } catch (error) {
        attempt.abort();
        if (signal?.aborted || error instanceof PortwrightError) throw error;
        cause = error;
      }
    }
    const message = `Cannot connect to ${quote(this.#port)}: ${codeOf(cause) ?? messageOf(cause)}. Check that a server listens there.`;
    throw new PortwrightError('ERR_CONNECT_FAILED', message, { cause });
  }

  /** The request names the port as it was given, and not the address that it has led to. */
  async #upgrade(connection: Connection, upgrade: UpgradeDialled, deadline: Deadline): Promise<void> {
    const [{ port } = {}] = this.#routes.map(({ info }) => info);
    try {
      await deadline.wait(upgrade(connection, { ...this.#infos[0], port }, this.#settings), () => {});
    } catch (error) {
      connection.destroy();
      throw error;
    }
  }

  /** A user's protocol that replaces a bundled one, and has no `dial`, leaves the bundled `dial` in use. */
  async #findDial(info: PortInfo): Promise<Pick<Route, 'dial' | 'upgrade'>> {
    const found = await findProtocol(info, this.#settings.protocols, this.#preset);
    const protocol = found.dial ? found : bundledProtocol(info, this.#preset);
    if (typeof protocol?.dial === 'function')
      return { dial: protocol.dial.bind(protocol), upgrade: dialledUpgradeOf(protocol) };
    const message = `Cannot dial ${quote(this.#port)}: the protocol ${quote(info.proto)} has no dial(info, options) method. Add one.`;
    throw new PortwrightError('ERR_INVALID_PROTOCOL', message);
  }

  async #routeTo(info: PortInfo, all: readonly PortInfo[], locals: Address[] | undefined): Promise<Route> {
    const address = addressOf(info);
    const { timeout } = this.#settings;
    return {
      info,
      address,
      localAddress: locals?.find(({ family }) => family === address.family),
      ...(await this.#findDial(info)),
      plain: this.#preset.protocols[plainProtocolFor(info)],
      share: info === all.at(-1) || timeout === 0 ? Infinity : timeout / all.length,
    };
  }

  /** Where to dial from, in any form that a listener takes. Undefined leaves it to the kernel. */
  async #localAddresses([target]: readonly PortInfo[]): Promise<Address[] | undefined> {
    const { localAddr, localPort, lookup } = this.#settings;
    if (!target || namesPath(target))
      return localAddr ? [{ family: 'unix', path: localAddr.replace(/\|unix(dgram)?$/i, '') }] : undefined;
    if (!localAddr && !localPort) return undefined;
    const hasPort = localAddr !== undefined && !ipVersionOf(localAddr) && /:[\w()]+$/.test(localAddr);
    const infos = parseInfo(hasPort ? localAddr : (localPort ?? 0), {
      host: hasPort ? undefined : localAddr,
      proto: target.proto,
      ipv: '*',
    });
    return (await resolveInfo(infos, lookup && { lookup })).map(addressOf);
  }

  #timedOut(): PortwrightError {
    const message = `Connecting to ${quote(this.#port)} took more than ${this.#settings.timeout} s. Check the server, or allow more time.`;
    return new PortwrightError('ERR_CONNECT_TIMEOUT', message);
  }
}

function isTransport(value: unknown): value is Transport {
  return !(value instanceof Duplex) && missingMethods(value).length === 0;
}

/** Waits until the result of a `dial` is connected. If the deadline comes first, the late result is closed. */
function waitFor(
  dialling: Awaitable<Duplex | Transport>,
  deadline: Deadline,
  share: number,
): Promise<Duplex | Transport> {
  const result = Promise.resolve(dialling);
  const connected = result.then(async (dialled) => {
    if (!isTransport(dialled) && !(dialled instanceof Duplex)) {
      const isObject = typeof dialled === 'object' && dialled !== null;
      const what = isObject ? `an object that lacks ${missingMethods(dialled).join(', ')}` : quote(dialled);
      const message = `A protocol's dial gave ${what}. It must give a Duplex or a Transport.`;
      throw new PortwrightError('ERR_INVALID_PROTOCOL', message);
    }
    if (dialled instanceof Socket && dialled.connecting) await once(dialled, 'connect');
    return dialled;
  });
  const discard = (): unknown =>
    result.then((late) => (late instanceof Duplex ? late.destroy() : late.close())).catch(() => {});
  return deadline.wait(connected, discard, share);
}
