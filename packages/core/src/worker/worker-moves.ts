import type { Duplex } from 'node:stream';
import { messageOf } from '../errors.ts';
import type { WorkerBootstrap } from '../generation/bootstrap.ts';
import type { LinksMessage } from '../generation/messages.ts';
import type { StayReason } from '../generation/move-report.ts';
import type { MoveHost } from '../move/context.ts';
import type { MoveLink } from '../move/link.ts';
import { MoveReceiver } from '../move/receiver.ts';
import { SocketLink } from '../move/socket-link.ts';
import type { Settings } from '../options/catalogue.ts';
import { hasSys } from '../sys/libc.ts';
import { receiveDescriptors } from '../sys/rights.ts';
import { nodeTransportPair } from '../transport/node-pair.ts';
import type { ExportedPart, TransportPair } from '../transport/parcel.ts';
import { nodeSocketImporter, socketTransportPair } from '../transport/socket-parcel.ts';
import type { Transport } from '../transport/transport.ts';
import { acceptHandleLinks } from './handle-links.ts';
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
  obstacle: StayReason | undefined;
  readonly reportNow: () => void;
  readonly #lifecycle: Lifecycle;
  readonly #link: SupervisorLink;
  readonly #linksFd: number | undefined;
  #engine: Settings['engine'] = 'auto';

  constructor(
    lifecycle: Lifecycle,
    link: SupervisorLink,
    bootstrap: WorkerBootstrap,
    worker: { sendHeartbeat(): void; relaysChanged(): void },
  ) {
    this.relays = new Relays(worker.relaysChanged);
    this.generation = bootstrap.generation;
    this.reportNow = worker.sendHeartbeat;
    this.#lifecycle = lifecycle;
    this.#link = link;
    this.#linksFd = bootstrap.linksFd;
  }

  configure(settings: Settings): void {
    this.#engine = settings.engine;
    const { supervisor } = this.#link;
    this.obstacle = supervisor.obstacleToMoves(settings);
    if (!supervisor.keepsLinkChannel(settings)) return;
    acceptHandleLinks({
      opened: (message, links) => this.#useLinks(message, links),
      unreadable: (error) => this.#warn(error.message),
    });
  }

  exportStream(stream: Duplex, transport: Transport): ExportedPart[] | undefined {
    return this.#lifecycle.services.preset.exportStream(stream, transport, this);
  }

  pair(): TransportPair {
    return hasSys() ? socketTransportPair() : nodeTransportPair();
  }

  addRelay(ended: Promise<void>): void {
    this.relays.add(ended);
  }

  requestLinks(notTo: number | undefined): void {
    if (!this.obstacle) this.#link.send({ type: 'movable', notTo });
  }

  needsOvertime(): void {
    this.#link.send({ type: 'overtime' });
  }

  takeLinks(message: LinksMessage): void {
    this.#useLinks(message, Array.from({ length: message.count }, () => this.#receive()).flat());
  }

  #useLinks({ role, count, generation, failure, unreachable }: LinksMessage, links: MoveLink[]): void {
    const running = this.#lifecycle.running();
    const { preset } = this.#lifecycle.services;
    const importers = this.#engine === 'node' ? [nodeSocketImporter, ...preset.importers] : preset.importers;
    if (unreachable) running?.mover?.missedLinks(generation, unreachable);
    // Receiving a link takes two descriptors.
    else if (role === 'send' && links.length === 0 && count > 0)
      running?.mover?.missedLinks(generation, 'descriptors');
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
