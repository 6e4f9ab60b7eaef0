import { closeSync } from 'node:fs';
import { setImmediate } from 'node:timers';
import { duplicate } from '../sys/socket.ts';
import { type Descriptor, numberOf } from '../transport/descriptor.ts';
import type { MoveLink } from './link.ts';
import type { MoveMessage } from './messages.ts';

/** A link between two servers in one process, for `testServer`. Only the backends of its clients have descriptors. */
export class MemoryLink implements MoveLink {
  #peer: MemoryLink = this;
  /** The copies that have been sent to this end, and not received yet. */
  readonly #descriptors: number[] = [];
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

  sendDescriptors(descriptors: readonly Descriptor[]): void {
    for (const one of descriptors) this.#peer.#descriptors.push(duplicate(numberOf(one)));
  }

  receiveDescriptors(count: number): number[] {
    return this.#descriptors.splice(0, count);
  }

  close(): void {
    setImmediate(() => {
      for (const fd of this.#peer.#descriptors.splice(0)) closeSync(fd);
      this.#peer.#onClose();
    });
  }
}
