import type { Duplex } from 'node:stream';
import { messageOf } from '../errors.ts';
import type { WorkerBootstrap } from '../generation/bootstrap.ts';
import type { SupervisorMessage } from '../generation/messages.ts';
import type { StayReason } from '../generation/move-report.ts';
import type { MoveHost } from '../move/context.ts';
import { MoveReceiver } from '../move/receiver.ts';
import { SocketLink } from '../move/socket-link.ts';
import { hasSys } from '../sys/libc.ts';
import { receiveDescriptors } from '../sys/rights.ts';
import type { ExportedPart, TransportPair } from '../transport/parcel.ts';
import { socketTransportPair } from '../transport/socket-parcel.ts';
import type { Transport } from '../transport/transport.ts';
import type { Lifecycle } from './lifecycle.ts';
import { Relays } from './relays.ts';
import type { SupervisorLink } from './supervisor-link.ts';

/**
 * A worker's part in moves. It asks the supervisor for links to other workers, and hands them to a sender or a
 * receiver.
 */
export class WorkerMoves implements MoveHost {
  readonly relays: Relays;
  readonly generation: number;
  readonly reportNow: () => void;
  readonly #lifecycle: Lifecycle;
  readonly #supervisor: SupervisorLink;
  readonly #linksFd: number | undefined;

  constructor(
    lifecycle: Lifecycle,
    supervisor: SupervisorLink,
    { linksFd, generation }: WorkerBootstrap,
    worker: { sendHeartbeat(): void; relaysChanged(): void },
  ) {
    this.relays = new Relays(worker.relaysChanged);
    this.generation = generation;
    this.reportNow = worker.sendHeartbeat;
    this.#lifecycle = lifecycle;
    this.#supervisor = supervisor;
    this.#linksFd = linksFd;
  }

  get obstacle(): StayReason | undefined {
    if (!hasSys()) return 'transport';
    return this.#linksFd === undefined ? 'supervisor' : undefined;
  }

  exportStream(stream: Duplex, transport: Transport): ExportedPart[] | undefined {
    return this.#lifecycle.services.preset.exportStream(stream, transport, this);
  }

  pair(): TransportPair {
    return socketTransportPair();
  }

  addRelay(ended: Promise<void>): void {
    this.relays.add(ended);
  }

  requestLinks(notTo: number | undefined): void {
    if (this.#linksFd !== undefined && hasSys()) this.#supervisor.send({ type: 'movable', notTo });
  }

  needsOvertime(): void {
    this.#supervisor.send({ type: 'overtime' });
  }

  takeLinks({ role, count, generation, failure }: Extract<SupervisorMessage, { type: 'links' }>): void {
    const links = Array.from({ length: count }, () => this.#receive()).flat();
    const running = this.#lifecycle.running();
    const { importers } = this.#lifecycle.services.preset;
    if (role === 'send' && links.length === 0 && count > 0) running?.mover?.missedLinks(generation);
    else if (role === 'send' && running?.mover) running.mover.addLinks(links, generation, failure);
    else if (role === 'receive' && running)
      for (const link of links) new MoveReceiver(running, importers, link);
    else for (const link of links) link.close();
  }

  #receive(): SocketLink[] {
    try {
      const [messages = -1, descriptors = -1] = receiveDescriptors(this.#linksFd ?? -1);
      return [new SocketLink(messages, descriptors, (error) => this.#warn(error.message))];
    } catch (error) {
      this.#warn(`Cannot reach another worker: ${messageOf(error)}`);
      return [];
    }
  }

  #warn(message: string): void {
    this.#lifecycle.running()?.dispatcher.reporter.log.warnRarely('link', message);
  }
}
