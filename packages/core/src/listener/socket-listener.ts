import { resolve } from 'node:path';
import { type Address, isWildcard, pathOf, portOf, type SocketType, showAddress } from '../address.ts';
import { chooseEngine, isDirect } from '../engine/choose.ts';
import type { BoundSocket, SocketPlan, SocketSetup } from '../engine/engine.ts';
import { isError, PortwrightError, toError } from '../errors.ts';
import { type Settings, socketOptions } from '../options/catalogue.ts';
import type { OptionTable } from '../options/option.ts';
import { listenerSettings } from '../options/settings.ts';
import { addressOf, type IpVersion, type PortInfo, protocolName } from '../ports/info.ts';
import { type ServerServices, servicesOf } from '../protocol/preset.ts';
import {
  type Intake,
  type Listener,
  type ProtocolHost,
  type SendTarget,
  SOCKET_DETAILS,
  type SocketDetails,
} from '../protocol/protocol.ts';
import { statDescriptor } from '../stat.ts';
import { hasSys, needSys } from '../sys/libc.ts';
import { AF, IPV6, LEVEL, SO } from '../sys/platform.ts';
import { getOption, inspectListener } from '../sys/socket.ts';
import { copyOf } from '../transport/copy.ts';
import { datagramBytes } from '../transport/datagram-source.ts';
import { DatagramTargets } from './datagram-targets.ts';
import { commonSettings } from './socket-options.ts';

/** A protocol's part in a `SocketListener`: its options, and how they reach the socket. */
export interface SocketDriver<Bundled> {
  readonly options: OptionTable;
  setup(address: Address, type: SocketType, settings: Settings<unknown, Bundled>): SocketSetup;
}

/** A listener on a kernel socket: it binds or adopts one with the chosen engine, as its driver says. */
export class SocketListener<Bundled = unknown> implements Listener {
  readonly host: string;
  port: number | string;
  readonly proto: string;
  readonly ipv: IpVersion;
  readonly type: SocketType;
  /** The server's options, with this port's own on top. */
  protected readonly options: Settings<unknown, Bundled>;
  protected readonly server: ProtocolHost<Bundled>;
  readonly #driver: SocketDriver<Bundled>;
  readonly #info: PortInfo;
  readonly #services: Omit<ServerServices, 'preset'>;
  #name: string | undefined;
  #socket: BoundSocket | undefined;
  #lastPlan: SocketPlan | undefined;
  #targets: DatagramTargets | undefined;

  /** @internal */
  constructor(
    info: PortInfo,
    server: ProtocolHost<Bundled>,
    type: SocketType,
    driver: SocketDriver<Bundled>,
  ) {
    this.#driver = driver;
    this.host = info.host;
    this.port = info.port;
    this.proto = protocolName(info);
    this.ipv = info.ipv;
    this.type = type;
    this.#services = servicesOf(server);
    this.#name = typeof info.name === 'string' ? info.name : undefined;
    this.options = listenerSettings({ ...socketOptions, ...driver.options }, server.options, info);
    this.server = server;
    this.#info = info;
  }

  get name(): string | undefined {
    return this.#name;
  }

  /** A subclass may have a `name` of its own. */
  set name(name: string | undefined) {
    this.#name = name;
  }

  get fd(): number {
    return this.#socket?.fd ?? -1;
  }

  /** @internal */
  get [SOCKET_DETAILS](): SocketDetails {
    return {
      settings: this.#lastPlan?.setup.settings ?? [],
      fileAccess: this.#lastPlan?.setup.fileAccess,
      handle: this.#socket?.handle,
      reconfigure: () => this.#socket?.reconfigure?.(),
    };
  }

  get socketFile(): string | undefined {
    const path = pathOf(this.#address);
    return path === undefined || path.startsWith('@') ? undefined : resolve(path);
  }

  /** Whether our own system calls serve this socket, rather than Node's modules. */
  protected get direct(): boolean {
    return isDirect(this.options.engine);
  }

  async connect(): Promise<void> {
    const [engine, plan] = [chooseEngine(this.options.engine), this.#makePlan()];
    this.#use(await (plan.setup.bind ? plan.setup.bind(engine, plan) : engine.bind(plan)));
  }

  /** Reads a certificate or the like. Every worker of a generation gets the bytes that its first worker read. */
  protected readStartupFile(path: string): Buffer {
    return this.#services.cache.readFile(path);
  }

  /** Called with a new socket file, before anyone can use it. */
  protected prepareFile(_path: string): void {}

  reconnect(fd: number): void {
    // Without koffi, we can only check that it is a socket.
    if (hasSys() ? !this.#fits(fd, true) : !statDescriptor(fd).isSocket()) {
      const message = `Descriptor ${fd} is not a ${this.type} socket listening on ${this.show()}. Pass the right one, or bind afresh.`;
      throw new PortwrightError('ERR_WRONG_DESCRIPTOR', message);
    }
    this.#use(chooseEngine(this.options.engine).adopt(fd, this.#makePlan()));
    if (hasSys()) this.port = portOf(inspectListener(fd)?.address) ?? this.port;
  }

  owns(fd: number): boolean {
    return hasSys() && this.#fits(fd, false);
  }

  hupString(): string {
    return `${this.host}|${this.#info.port}|${this.proto.toUpperCase()}|ipv${this.ipv}`;
  }

  show(): string {
    const address = this.#address;
    return `${showAddress(address)}${address.family === 'unix' ? '|' : '/'}${this.proto}`;
  }

  logConnect(): void {
    const { host, port, proto } = this;
    this.server.log.info({ host, port, proto, listener: this.#name }, `Listening on ${this.show()}`);
  }

  accept(intake: Intake): void {
    this.#socket?.accept(intake);
  }

  pause(): void {
    this.#socket?.pause();
  }

  send(data: string | Uint8Array, target: SendTarget): void {
    const socket = this.#socket;
    if (this.type !== 'dgram')
      throw new PortwrightError('ERR_UNSUPPORTED', `${this.show()} cannot send datagrams.`);
    if (!socket) throw new PortwrightError('ERR_STATE', `${this.show()} is not open.`);
    const bytes = datagramBytes(data);
    this.#targets ??= new DatagramTargets(socket.address.family);
    const address = this.#targets.addressOf(target);
    const through = 'interface' in target ? target.interface : undefined;
    this.#services.counters.bytesSent += bytes.length;
    if (address) {
      socket.send?.(bytes, address, through);
    } else if ('host' in target) {
      const [copy, { port }] = [copyOf(bytes), target];
      this.#targets.lookUp(target.host, (host) => {
        try {
          if (isError(host)) throw host;
          socket.send?.(copy, { family: host.includes(':') ? 6 : 4, host, port }, through);
        } catch (error) {
          socket.dropped?.(toError(error));
        }
      });
    }
  }

  close(): void {
    this.#socket?.close();
    this.#socket = undefined;
  }

  get #address(): Address {
    return addressOf({ ...this.#info, port: this.port });
  }

  #makePlan(): SocketPlan {
    const [address, { type }] = [this.#address, this];
    // The port's own options count, even where the server's class has taken their name for one of its own.
    const options = listenerSettings(
      { ...socketOptions, ...this.#driver.options },
      this.#services.builtIn(this.options),
      this.#info,
    );
    const setup = this.#driver.setup(address, type, options);
    const settings = [...commonSettings(address, type, options), ...(setup.settings ?? [])];
    if (settings[0]) needSys(settings[0].option);
    this.#lastPlan = {
      address,
      type,
      setup: { ...setup, settings },
      prepareFile: (path) => this.prepareFile(path),
      warn: (message) => this.server.log.warn(`${this.show()}: ${message}`),
    };
    return this.#lastPlan;
  }

  #use(socket: BoundSocket): void {
    this.#socket = socket;
    this.port = portOf(socket.address) ?? this.port;
  }

  /** `known` means that the descriptor came under our key. It then keeps the port or file that it was first given. */
  #fits(fd: number, known: boolean): boolean {
    const found = inspectListener(fd);
    const wanted = this.#address;
    if (found?.type !== this.type) return false;
    const actual = found.address;
    if (wanted.family === 'unix' || actual.family === 'unix') {
      return (
        wanted.family === actual.family && (known || pathOf(actual) === (this.socketFile ?? pathOf(wanted)))
      );
    }
    if (actual.port !== wanted.port && !(known && this.#info.port === 0)) return false;
    const dualStack =
      getOption(fd, LEVEL.SOCKET, SO.DOMAIN) === AF.INET6 && !getOption(fd, LEVEL.IPV6, IPV6.V6ONLY);
    if (isWildcard(wanted) && isWildcard(actual) && dualStack) return true;
    const bare = (host: string): string => host.replace(/^::ffff:(?=.*\.)|%.*/, '');
    return bare(actual.host) === bare(wanted.host);
  }
}
