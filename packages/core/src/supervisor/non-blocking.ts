import type { ChildProcess } from 'node:child_process';
import { openSync } from 'node:fs';
import { devNull } from 'node:os';
import { hasSys } from '../sys/libc.ts';
import { makeOwn } from '../sys/socket.ts';

/** One of Node's own pipe handles, which it does not document. */
interface PipeHandle {
  open(fd: number): number;
}

/** A pipe handle that has a descriptor already, and is never read or written. */
let occupied: PipeHandle | undefined;

/**
 * Where libuv spawns through `posix_spawn`, it clears O_NONBLOCK on every descriptor in `stdio`. The flag is shared with
 * the workers that are serving those listeners, and a read or an accept would then freeze them. Call this after a spawn.
 */
export function restoreNonBlocking(fds: readonly number[], child: ChildProcess | undefined): void {
  if (hasSys()) {
    for (const fd of fds) makeOwn(fd);
    return;
  }
  // Node has no call that sets the flag on a UDP socket. But `open` sets it on any descriptor, and only then finds that
  // its handle is in use, so that it does not take the descriptor over.
  occupied ??= occupiedHandleLike(Reflect.get(child?.stdout ?? {}, '_handle'));
  for (const fd of fds) occupied?.open(fd);
}

function occupiedHandleLike(model: object | undefined): PipeHandle | undefined {
  const plainSocket = 0;
  const handle: PipeHandle | undefined = model && Reflect.construct(model.constructor, [plainSocket]);
  return handle?.open(openSync(devNull, 'r')) === 0 ? handle : undefined;
}
