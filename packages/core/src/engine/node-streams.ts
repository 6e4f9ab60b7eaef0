import { once } from 'node:events';
import { closeSync, linkSync } from 'node:fs';
import { connect, createServer, type Server, type Socket } from 'node:net';
import { dirname, join } from 'node:path';
import { type Address, hostOf, kernelPath, portOf } from '../address.ts';
import {
  descriptorOf,
  type Endpoints,
  StreamTransport,
  socketEndpoints,
} from '../connection/stream-transport.ts';
import { codeOf } from '../errors.ts';
import type { Intake } from '../protocol/protocol.ts';
import { removePath } from '../stat.ts';
import type { BoundSocket, Dialing, SocketPlan } from './engine.ts';

const UNNAMED: Address = { family: 'unix', path: '' };
let temporaryNames = 0;

export class NodeAcceptor implements BoundSocket {
  address: Address;
  readonly #plan: SocketPlan;
  readonly #server: Server;
  /** An adopted descriptor that Node has not been given yet, since it would start accepting at once. */
  #inherited: number | undefined;
  /** Until `accept`, the connections that came early. */
  #intake: Intake | StreamTransport[] = [];

  constructor(plan: SocketPlan, inherited?: number) {
    const { noDelay, keepAlive } = plan.settings;
    this.address = plan.address;
    this.#plan = plan;
    this.#inherited = inherited;
    const tuning = { noDelay, keepAlive: keepAlive > 0, keepAliveInitialDelay: keepAlive * 1000 };
    this.#server = createServer({ ...tuning, allowHalfOpen: true, pauseOnConnect: true }, (socket) =>
      this.#deliver(socket),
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
    const { address, prepareFile } = this.#plan;
    if (address.family !== 'unix') {
      await this.#listen({ host: address.host, port: address.port, ipv6Only: address.host === '::' });
      const bound = this.#server.address();
      if (bound && typeof bound === 'object') this.address = { ...address, port: bound.port };
    } else if (prepareFile) {
      await this.#bindFile(address.path, prepareFile);
    } else {
      await this.#listen({ path: kernelPath(address.path) });
    }
  }

  // Node removes the path it bound when it closes, even in mid-reload. So it gets a name that nobody uses.
  async #bindFile(path: string, prepareFile: (path: string) => void): Promise<void> {
    const temporary = join(dirname(path), `.${process.pid.toString(36)}-${temporaryNames++}`);
    await this.#listen({ path: `${temporary.includes('/') ? '' : './'}${temporary}` });
    try {
      prepareFile(temporary);
      linkSync(temporary, path);
    } catch (error) {
      this.close();
      throw codeOf(error) === 'EEXIST' ? Object.assign(new Error('in use'), { code: 'EADDRINUSE' }) : error;
    } finally {
      removePath(temporary);
    }
  }

  async #listen(where: object): Promise<void> {
    await once(this.#server.listen({ ...where, exclusive: true }, this.#plan.settings.listen), 'listening');
  }

  accept(intake: Intake): void {
    const early = this.#intake;
    this.#intake = intake;
    if (this.#inherited !== undefined)
      this.#server.listen({ fd: this.#inherited }, this.#plan.settings.listen);
    this.#inherited = undefined;
    if (Array.isArray(early)) for (const transport of early) intake.connection(transport);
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
    const transport = new StreamTransport(socket, unix ? { local: this.address, peer: UNNAMED } : undefined);
    if (!Array.isArray(this.#intake)) this.#intake.connection(transport);
    else if (this.#intake.length < this.#plan.settings.listen) this.#intake.push(transport);
    else transport.close();
  }
}

export function dialStream(address: Address, local: Address | undefined): Dialing {
  const where =
    address.family === 'unix'
      ? { path: kernelPath(address.path) }
      : { host: address.host, port: address.port, localAddress: hostOf(local), localPort: portOf(local) };
  const socket = connect({ ...where, allowHalfOpen: true, noDelay: true });
  const endpoints = (): Endpoints =>
    address.family === 'unix' ? { local: UNNAMED, peer: address } : socketEndpoints(socket);
  return {
    transport: once(socket, 'connect').then(() => new StreamTransport(socket, endpoints())),
    cancel: () => socket.destroy(new Error('no answer')),
  };
}
