import { setImmediate } from 'node:timers';
import type { MoveLink } from './link.ts';
import type { MoveMessage } from './messages.ts';

/** A link between two servers in one process, for `testServer`. It copies nothing, and has no descriptors to carry. */
export class MemoryLink implements MoveLink {
  #peer: MemoryLink = this;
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

  sendDescriptors(fds: readonly number[]): void {
    if (fds.length > 0) throw new Error('a link in memory carries no descriptors');
  }

  receiveDescriptors(): number[] {
    return [];
  }

  close(): void {
    setImmediate(() => this.#peer.#onClose());
  }
}
