import { setImmediate } from 'node:timers';
import type { Connection } from '../connection/connection.ts';
import type { Detached } from '../connection/transport-change.ts';
import { MemoryTransport } from '../transport/memory-transport.ts';
import type { Borrowed, Loan, MoveLink, MoveMessage } from './link.ts';

/** A link between two servers in one process, for tests. A connection's transport itself changes hands. */
export class MemoryLink implements MoveLink {
  #peer: MemoryLink = this;
  #offered: { detached?: Detached }[] = [];
  #onMessage: (message: MoveMessage) => void = () => {};
  #onClose: () => void = () => {};

  static pair(): [MemoryLink, MemoryLink] {
    const [one, other] = [new MemoryLink(), new MemoryLink()];
    [one.#peer, other.#peer] = [other, one];
    return [one, other];
  }

  listen(onMessage: (message: MoveMessage) => void, onClose: () => void): void {
    [this.#onMessage, this.#onClose] = [onMessage, onClose];
  }

  send(message: MoveMessage): void {
    setImmediate(() => this.#peer.#onMessage(message));
  }

  lend(clients: readonly Connection[]): Loan[] {
    this.#offered = clients.map(() => ({}));
    return this.#offered.map((slot) => ({
      cancel() {},
      complete: (detached) => Object.assign(slot, { detached }),
    }));
  }

  borrow(): Borrowed[] {
    return this.#peer.#offered.map((slot) => ({
      cancel: () => slot.detached?.transport.close(),
      open() {
        const { transport, inputEnded } = slot.detached ?? {
          transport: new MemoryTransport({}),
          inputEnded: true,
        };
        if (inputEnded) setImmediate(() => transport.sink?.onEnd());
        return transport;
      },
    }));
  }

  close(): void {
    setImmediate(() => this.#peer.#onClose());
  }
}
