import type { LinksMessage } from '../generation/messages.ts';
import type { LinkPacket } from '../move/link-channel.ts';
import { isSocketHandle } from '../transport/descriptor.ts';
import type { WorkerProcess } from './worker-process.ts';

/** Without koffi, passes on what two linked workers send each other. It reads neither the messages nor the sockets. */
export class LinkRouter {
  readonly #links = new Map<number, [source: WorkerProcess, target: WorkerProcess]>();
  #lastId = 0;

  /** Links the source to each target that has a channel, and tells them all. */
  link(source: WorkerProcess, targets: readonly WorkerProcess[], generation: number): void {
    const announce = (worker: WorkerProcess, role: LinksMessage['role'], ids: number[]): void => {
      const message: LinksMessage = { type: 'links', role, count: ids.length, generation };
      worker.linkChannel?.send({ portwright: 'links', ids, message });
    };
    const ids = targets
      .filter((target) => source.linkChannel && target.linkChannel)
      .map((target) => {
        const id = ++this.#lastId;
        this.#links.set(id, [source, target]);
        announce(target, 'receive', [id]);
        return id;
      });
    // A leader of Portwright 0.1 does not say whether it keeps its channel.
    const unreachable = targets[0]?.assignment.snapshot.manifest?.keepsChannel === false ? 'user' : 'format';
    if (ids.length > 0) announce(source, 'send', ids);
    else source.send({ type: 'links', role: 'send', count: 0, generation, unreachable });
  }

  forward(from: WorkerProcess, packet: LinkPacket, handle: unknown): void {
    const ends = packet.portwright === 'links' ? undefined : this.#links.get(packet.id);
    const to = ends?.includes(from) ? ends.find((worker) => worker !== from) : undefined;
    if (to && packet.portwright === 'close') this.#close(packet.id);
    else if (to?.linkChannel) to.linkChannel.send(packet, handle);
    else if (isSocketHandle(handle)) handle.close();
  }

  /** Closes the links of a worker that has exited. */
  forget(worker: WorkerProcess): void {
    for (const [id, ends] of this.#links) if (ends.includes(worker)) this.#close(id);
  }

  #close(id: number): void {
    for (const { linkChannel } of this.#links.get(id) ?? []) {
      // A worker that has stalled must not make us hold the sockets of every offer that it missed.
      linkChannel?.withdrawSockets(id);
      linkChannel?.send({ portwright: 'close', id });
    }
    this.#links.delete(id);
  }
}
