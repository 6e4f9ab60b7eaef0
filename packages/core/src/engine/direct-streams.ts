import { isWildcard } from '../address.ts';
import { lazy } from '../lazy.ts';
import type { Intake } from '../protocol/protocol.ts';
import { AcceptBatch, acceptQueueLength } from '../sys/accept-batch.ts';
import { DirectTransport } from '../transport/direct-transport.ts';
import { DirectSocket } from './direct-socket.ts';

/**
 * The most connections to accept in one turn. The limit keeps a burst of new connections from starving the open ones.
 */
const TURN_ACCEPTS = 64;

const batch = lazy(() => new AcceptBatch());

export class DirectAcceptor extends DirectSocket {
  /**
   * The local address of every client, so that the kernel need not be asked. On a wildcard, each client has its own.
   */
  readonly #local = isWildcard(this.address) ? undefined : this.address;

  onReady(): void {
    const queued = this.address.family === 'unix' ? 0 : acceptQueueLength(this.fd);
    // With the queue's length unknown, they are accepted one at a time until that fails.
    for (let left = Math.min(queued || Infinity, TURN_ACCEPTS); left > 0 && this.intake; ) {
      const { intake } = this;
      const wanted = Math.min(queued ? left : 1, intake.room('stream'));
      if (wanted <= 0) return;
      const made = batch().run(this.fd, wanted);
      if (!this.#deliver(made, intake)) return;
      left -= made;
    }
  }

  /**
   * Delivers every accepted connection, even if a handler closes the listener meanwhile. Returns false if an accept
   * failed.
   */
  #deliver(count: number, intake: Intake): boolean {
    const accepts = batch();
    let error = 0;
    for (let index = 0; index < count; index++) {
      const result = accepts.resultOf(index);
      if (result < 0) error = -result;
      else intake.connection(new DirectTransport(result, false, accepts.peerNameOf(index), this.#local));
    }
    if (error) this.failed('accept', error);
    return error === 0;
  }
}
