import { resolve } from 'node:path';
import { type Address, isWildcard, pathOf, portOf, type SocketType, showAddress } from '../address.ts';
import { chooseEngine, isDirect } from '../engine/choose.ts';
import type { BoundSocket, SocketPlan, SocketSetup } from '../engine/engine.ts';
import { PortwrightError } from '../errors.ts';
import type { Settings } from '../options/catalogue.ts';
import type { OptionTable } from '../options/option.ts';
import { listenerSettings } from '../options/settings.ts';
import { addressOf, type IpVersion, type PortInfo, protocolName } from '../ports/info.ts';
import { servicesOf } from '../protocol/preset.ts';
import type { Intake, Listener, ProtocolHost } from '../protocol/protocol.ts';
import { statDescriptor } from '../stat.ts';
import { hasSys } from '../sys/libc.ts';
import { AF, IPV6, LEVEL, SO } from '../sys/platform.ts';
import { getOption, inspectListener } from '../sys/socket.ts';
import type { FileAccess } from '../sys/socket-file.ts';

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
  #socket: BoundSocket | undefined;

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
    this.options = listenerSettings(driver.options, server.options, info);
    this.server = server;
    this.#info = info;
  }

  get fd(): number {
    return this.#socket?.fd ?? -1;
  }

  /** @internal */
  get handle(): unknown {
    return this.#socket?.handle;
  }

  /** @internal */
  get fileAccess(): FileAccess | undefined {
    return this.#plan.setup.fileAccess;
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
    const [engine, plan] = [chooseEngine(this.options.engine), this.#plan];
    this.#use(await (plan.setup.bind ? plan.setup.bind(engine, plan) : engine.bind(plan)));
  }

  /** Reads a certificate or the like. Every worker of a generation gets the bytes that its first worker read. */
  protected readStartupFile(path: string): Buffer {
    return servicesOf(this.server).cache.readFile(path);
  }

  /** Called with a new socket file, before anyone can use it. */
  protected prepareFile(_path: string): void {}

  reconnect(fd: number): void {
    // Without koffi, we can only check that it is a socket.
    if (hasSys() ? !this.#fits(fd, true) : !statDescriptor(fd).isSocket()) {
      const message = `Descriptor ${fd} is not a ${this.type} socket listening on ${this.show()}. Pass the right one, or bind afresh.`;
      throw new PortwrightError('ERR_WRONG_DESCRIPTOR', message);
    }
    this.#use(chooseEngine(this.options.engine).adopt(fd, this.#plan));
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
    this.server.log.info({ host, port, proto }, `Listening on ${this.show()}`);
  }

  accept(intake: Intake): void {
    this.#socket?.accept(intake);
  }

  pause(): void {
    this.#socket?.pause();
  }

  close(): void {
    this.#socket?.close();
    this.#socket = undefined;
  }

  get #address(): Address {
    return addressOf({ ...this.#info, port: this.port });
  }

  get #plan(): SocketPlan {
    const [address, { type }] = [this.#address, this];
    const setup = this.#driver.setup(address, type, this.options);
    return { address, type, setup, prepareFile: (path) => this.prepareFile(path) };
  }

  #use(socket: BoundSocket): void {
    this.#socket = socket;
    this.port = portOf(socket.address) ?? this.port;
  }

  /** `known` is a descriptor that came under our key: it keeps the port or file that it was first given. */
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
