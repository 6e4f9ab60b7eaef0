import { libc } from './libc.ts';
import { RING } from './platform.ts';
import { RING_ENTRIES, sharedRing } from './ring.ts';

const results = new Int32Array(RING_ENTRIES);

/** Closes sockets together, through the ring where there is one, and empties the list. */
export function closeAll(fds: number[]): void {
  while (fds.length > 0) {
    const some = fds.splice(0, RING_ENTRIES);
    const ring = some.length > 1 ? sharedRing() : undefined;
    for (const fd of some) ring?.add(RING.CLOSE, fd);
    for (const fd of some.slice(ring?.run(results) ?? 0)) libc().close(fd);
  }
}
