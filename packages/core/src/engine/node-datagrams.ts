import type { RemoteInfo, Socket } from 'node:dgram';
import { once } from 'node:events';
import { closeSync } from 'node:fs';
import { Duplex } from 'node:stream';
import { type Address, hostOf, inetAddress, portOf } from '../address.ts';
import { PortwrightError } from '../errors.ts';
import { lazy } from '../lazy.ts';
import { requireModule } from '../libraries.ts';
import type { DialOptions, Intake } from '../protocol/protocol.ts';
import { interfaceWith } from '../sys/interfaces.ts';
import { copyOf } from '../transport/copy.ts';
import { MAX_DATAGRAM } from '../transport/datagram-source.ts';
import { StreamTransport } from '../transport/stream-transport.ts';
import type { Transport } from '../transport/transport.ts';
import type { BoundSocket, SocketPlan } from './engine.ts';

const MAX_UNSENT = 1024;

interface UdpHandle {
  fd: number;
  recvStart(): void;
  recvStop(): void;
}

function openUdp(address: Address): Socket {
  const { createSocket } = requireModule<typeof import('node:dgram')>('node:dgram');
  return createSocket({
    type: address.family === 6 ? 'udp6' : 'udp4',
    ipv6Only: hostOf(address) === '::',
    // Every host here is an address. Node's own lookup would put each send off, perhaps until after a close.
    lookup: (host, _options, done) => done(null, host, address.family === 6 ? 6 : 4),
  });
}

/** Node has no public way to pause a datagram socket or to learn its descriptor. */
function handleOf(socket: Socket): UdpHandle | null {
  const state = Object.getOwnPropertySymbols(socket).find((symbol) => symbol.description === 'state symbol');
  return state ? Reflect.get(socket, state).handle : null;
}

export class NodeDatagrams implements BoundSocket {
  address: Address;
  readonly #plan: SocketPlan;
  readonly #socket: Socket;
  /** An adopted descriptor that Node has not been given yet, since it would start reading at once. */
  #inherited: number | undefined;
  #intake: Intake | undefined;
  readonly #interface = lazy(() => interfaceWith(hostOf(this.address) ?? ''));

  constructor(plan: SocketPlan, inherited?: number) {
    this.address = plan.address;
    this.#plan = plan;
    this.#inherited = inherited;
    this.#socket = openUdp(plan.address)
      .on('message', (data, from) => this.#deliver(data, from))
      .on('error', (error) => this.#intake?.error(error));
  }

  get fd(): number {
    return this.#inherited ?? this.handle?.fd ?? -1;
  }

  get handle(): UdpHandle | null {
    return handleOf(this.#socket);
  }

  async bind(): Promise<void> {
    const listening = once(this.#socket, 'listening');
    this.#socket.bind({ address: hostOf(this.address), port: portOf(this.address), exclusive: true });
    this.pause();
    await listening.catch((error) => {
      this.close();
      throw error;
    });
    this.address = inetAddress(hostOf(this.address) ?? '', this.#socket.address().port);
  }

  accept(intake: Intake): void {
    if (!this.handle) return;
    this.#open();
    if (!this.#intake) this.reconfigure();
    this.#intake = intake;
    this.handle.recvStart();
  }

  /** Gives an adopted descriptor to Node, which starts reading it unless told otherwise. */
  #open(): void {
    if (this.#inherited === undefined) return;
    this.#socket.bind({ fd: this.#inherited, exclusive: true });
    this.#inherited = undefined;
    this.pause();
  }

  reconfigure(): void {
    this.#plan.setup.node?.configure?.(this.#socket);
  }

  send(data: Uint8Array, to: Address, through: string | undefined): void {
    if (through !== undefined)
      throw new PortwrightError(
        'ERR_UNSUPPORTED',
        'Sending through a named interface needs the direct engine.',
      );
    this.#open();
    if (!this.#intake) this.reconfigure();
    this.#sendOwned(copyOf(data), portOf(to) ?? 0, hostOf(to));
  }

  dropped(error: Error): void {
    if (this.#intake?.dropped) this.#intake.dropped(error);
    else this.#plan.warn(`A datagram was not sent: ${error.message}`);
  }

  #sendOwned(data: Uint8Array, port: number, host: string | undefined): void {
    if (!this.handle || port === 0 || this.#socket.getSendQueueCount() >= MAX_UNSENT)
      this.dropped(new Error('the socket cannot take it'));
    else this.#socket.send(data, port, host, (error) => error && this.dropped(error));
  }

  pause(): void {
    this.handle?.recvStop();
  }

  close(): void {
    if (this.#inherited !== undefined) closeSync(this.#inherited);
    this.#inherited = undefined;
    if (this.handle) this.#socket.close();
  }

  #deliver(whole: Buffer, from: RemoteInfo): void {
    const { maxDatagramBytes = MAX_DATAGRAM } = this.#plan.setup;

    this.#intake?.datagram({
      data: whole.subarray(0, maxDatagramBytes),
      truncated: whole.length > maxDatagramBytes,
      localAddress: () => this.address,
      peerAddress: () => inetAddress(from.address, from.port),
      interfaceName: this.#interface,
      reply: (data) => this.#sendOwned(data, from.port, from.address),
    });
  }
}

export function dialDatagrams({ address, localAddress: local }: DialOptions): Promise<Transport> {
  const socket = openUdp(address);
  const stream = new Duplex({
    objectMode: true,
    read: () => handleOf(socket)?.recvStart(),
    write: (data, _encoding, done) => socket.send(data, done),
    destroy: (error, done) => socket.close(() => done(error)),
  });
  const step = (event: string, act: () => void): Promise<unknown> => {
    const happened = once(socket, event);
    act();
    return happened;
  };
  const open = async (): Promise<StreamTransport> => {
    await step('listening', () =>
      socket.bind({ address: hostOf(local), port: portOf(local) ?? 0, exclusive: true }),
    );
    await step('connect', () => socket.connect(portOf(address) ?? 0, hostOf(address)));
    socket.on('message', (data) => stream.push(data) || handleOf(socket)?.recvStop());
    socket.on('error', (error) => stream.destroy(error));
    const bound = socket.address();
    return new StreamTransport(stream, { local: inetAddress(bound.address, bound.port), peer: address });
  };
  const transport = open();
  transport.catch(() => stream.destroy());
  return transport;
}
