import { Socket } from 'node:net';
import { shutDown } from '../sys/socket.ts';

/** Node keeps the descriptor on the handle, and offers no public way to it. Returns -1 if there is none. */
export function descriptorOf(owner: object): number {
  const fd: unknown = Reflect.get(owner, '_handle')?.fd;
  return typeof fd === 'number' && fd >= 0 ? fd : -1;
}

/**
 * A `net.Socket` whose descriptor another process may have a copy of. Closing ours alone would tell the peer nothing.
 */
export class SharedSocket extends Socket {
  override _destroy(error: Error | null, done: (error?: Error | null) => void): void {
    const fd = descriptorOf(this);
    if (fd >= 0) shutDown(fd, 'both');
    super._destroy(error, done);
  }
}
