import type { Connection } from '../connection/connection.ts';
import { messageOf } from '../errors.ts';
import type { SupervisorMessage } from '../generation/messages.ts';
import type { StayReason } from '../generation/move-report.ts';
import type { MoveHost } from '../move/link.ts';
import { MoveReceiver } from '../move/receiver.ts';
import { Relays } from '../move/relays.ts';
import { SocketLink, socketObstacle } from '../move/socket-link.ts';
import { hasSys } from '../sys/libc.ts';
import { receiveDescriptors } from '../sys/rights.ts';
import type { Lifecycle } from './lifecycle.ts';
import type { SupervisorLink } from './supervisor-link.ts';

/** A worker's dealings with its supervisor about moves: it asks for links, and puts those that come to use. */
export class WorkerMoves implements MoveHost {
  readonly relays: Relays = new Relays();
  readonly #lifecycle: Lifecycle;
  readonly #supervisor: SupervisorLink;
  readonly #linksFd: number | undefined;

  constructor(lifecycle: Lifecycle, supervisor: SupervisorLink, linksFd: number | undefined) {
    this.#lifecycle = lifecycle;
    this.#supervisor = supervisor;
    this.#linksFd = linksFd;
  }

  obstacle(client: Connection): StayReason | undefined {
    if (!hasSys()) return 'transport';
    return this.#linksFd === undefined ? 'supervisor' : socketObstacle(client);
  }

  requestLinks(notTo: number | undefined): void {
    if (this.#linksFd !== undefined && hasSys()) this.#supervisor.send({ type: 'movable', notTo });
  }

  takeLinks({ role, count, generation }: Extract<SupervisorMessage, { type: 'links' }>): void {
    const links = Array.from({ length: count }, () => this.#receive()).flat();
    const running = this.#lifecycle.running();
    if (role === 'send' && running?.mover) running.mover.addLinks(links, generation);
    else if (role === 'receive' && running) for (const link of links) new MoveReceiver(running, link);
    else for (const link of links) link.close();
  }

  #receive(): SocketLink[] {
    try {
      const [messages = -1, descriptors = -1] = receiveDescriptors(this.#linksFd ?? -1);
      return [new SocketLink(messages, descriptors, this.relays)];
    } catch (error) {
      this.#lifecycle
        .running()
        ?.dispatcher.reporter.warnRarely('link', `Cannot reach another worker: ${messageOf(error)}`);
      return [];
    }
  }
}
