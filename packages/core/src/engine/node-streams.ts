import { once } from 'node:events';
import { closeSync } from 'node:fs';
import { connect, createServer, type Server, type Socket } from 'node:net';
import { type Address, hostOf, kernelPath, portOf } from '../address.ts';
import type { DialOptions, Intake } from '../protocol/protocol.ts';
import { hasSys, needSys } from '../sys/libc.ts';
import { applySocketSettings } from '../sys/socket-settings.ts';
import { descriptorOf } from '../transport/shared-socket.ts';
import { SocketTransport, UNNAMED } from '../transport/socket-transport.ts';
import type { Transport } from '../transport/transport.ts';
import { configure } from './direct.ts';
import { type BoundSocket, DEFAULT_BACKLOG, type DialSetup, type SocketPlan } from './engine.ts';

export class NodeAcceptor implements BoundSocket {
  address: Address;
  readonly #plan: SocketPlan;
  readonly #server: Server;
  /** An adopted descriptor that Node has not been given yet, since it would start accepting at once. */
  #inherited: number | undefined;
  /** The intake or, before `accept` has been called, the connections that are waiting for it. */
  #intake: Intake | SocketTransport[] = [];

  constructor(plan: SocketPlan, inherited?: number) {
    this.address = plan.address;
    this.#plan = plan;
    this.#inherited = inherited;
    this.#server = createServer(
      { ...plan.setup.node?.serverOptions, allowHalfOpen: true, pauseOnConnect: true },
      (socket) => this.#deliver(socket),
    );
    this.#server.on('error', (error) => Array.isArray(this.#intake) || this.#intake.error(error));
  }

  get fd(): number {
    return this.#inherited ?? descriptorOf(this.#server);
  }

  get handle(): unknown {
    return Reflect.get(this.#server, '_handle');
  }

  async bind(): Promise<void> {
    const { address } = this.#plan;
    if (address.family !== 'unix') {
      await this.#listen({ host: address.host, port: address.port, ipv6Only: address.host === '::' });
      const bound = this.#server.address();
      if (bound && typeof bound === 'object') this.address = { ...address, port: bound.port };
    } else {
      await this.#listen({ path: kernelPath(address.path) });
    }
  }

  get #backlog(): number {
    return this.#plan.setup.backlog ?? DEFAULT_BACKLOG;
  }

  async #listen(where: object): Promise<void> {
    await once(this.#server.listen({ ...where, exclusive: true }, this.#backlog), 'listening');
  }

  accept(intake: Intake): void {
    const early = this.#intake;
    if (Array.isArray(early)) this.reconfigure();
    this.#intake = intake;
    if (this.#inherited !== undefined) this.#server.listen({ fd: this.#inherited }, this.#backlog);
    this.#inherited = undefined;
    if (Array.isArray(early)) for (const transport of early) intake.connection(transport);
  }

  reconfigure(): void {
    if (hasSys()) configure(this.fd, this.#plan);
  }

  /** Node cannot stop accepting. The server queues what it has no room for. */
  pause(): void {}

  close(): void {
    if (this.#inherited !== undefined) closeSync(this.#inherited);
    this.#inherited = undefined;
    if (Array.isArray(this.#intake)) for (const transport of this.#intake.splice(0)) transport.close();
    this.#server.close();
  }

  #deliver(socket: Socket): void {
    const unix = this.address.family === 'unix';
    const transport = new SocketTransport(socket, unix ? { local: this.address, peer: UNNAMED } : undefined);
    // Without koffi, a peer that reset before the accept has no address. No handler expects that.
    if (!transport.peerAddress()) transport.close();
    else if (!Array.isArray(this.#intake)) this.#intake.connection(transport);
    else if (this.#intake.length < this.#backlog) this.#intake.push(transport);
    else transport.close();
  }
}

export async function dialStream(
  { address, localAddress: local, signal }: DialOptions,
  setup: DialSetup,
): Promise<Transport> {
  const where =
    address.family === 'unix'
      ? { path: kernelPath(address.path) }
      : { host: address.host, port: address.port, localAddress: hostOf(local), localPort: portOf(local) };
  const { settings = [] } = setup;
  if (settings[0]) needSys(settings[0].option);
  const socket = connect({ ...where, ...setup.connectOptions, allowHalfOpen: true });
  try {
    await once(socket, 'connect', { signal });
    // This comes after Node's own keep-alive, which replaces the interval and the count.
    applySocketSettings(descriptorOf(socket), settings);
  } catch (error) {
    socket.destroy();
    throw error;
  }
  return new SocketTransport(
    socket,
    address.family === 'unix' ? { local: UNNAMED, peer: address } : undefined,
  );
}
