import { isWildcard } from '../address.ts';
import { libc } from '../sys/libc.ts';
import { SOCKADDR } from '../sys/platform.ts';
import { OWN_SOCKET } from '../sys/socket.ts';
import { DirectTransport } from '../transport/direct-transport.ts';
import { DirectSocket } from './direct-socket.ts';

/** Accepts in one turn. The limit keeps a burst of new connections from starving the open ones. */
const BATCH = 64;

const name = Buffer.alloc(SOCKADDR.size);
const nameLength = new Int32Array(1);

export class DirectAcceptor extends DirectSocket {
  /** Every client's local address, which saves asking for it. A wildcard's clients each have their own. */
  readonly #local = isWildcard(this.address) ? undefined : this.address;

  onReady(): void {
    for (let taken = 0; taken < BATCH && this.intake && this.intake.room('stream') > 0; taken++) {
      nameLength[0] = name.length;
      const fd = libc().accept4(this.fd, name, nameLength, OWN_SOCKET);
      if (fd < 0) {
        this.failed('accept');
        return;
      }
      this.intake.connection(
        new DirectTransport(fd, false, name.toString('latin1', 0, nameLength[0]), this.#local),
      );
    }
  }
}
