/** Node's sockets lose input, or report a clean end, when a reset meets a read or a write at the wrong moment. */

import { readSync } from 'node:fs';
import type { Socket } from 'node:net';
import { codeOf, toError } from '../errors.ts';
import { hasSys, systemError } from '../sys/libc.ts';
import { ERRNO, LEVEL, SO } from '../sys/platform.ts';
import { getOption } from '../sys/socket.ts';

type Done = (error?: Error | null) => void;

/**
 * A failed write destroys a socket, with the peer's last input still unread in the kernel. After this call, an
 * error that `keep` returns true for is withheld from the socket, which goes on reading.
 */
export function interceptWriteErrors(socket: Socket, keep: (error: Error) => boolean): void {
  const { _write: write, _writev: writeMany } = socket;
  const guard =
    (done: Done): Done =>
    (error) =>
      done(error && keep(error) ? null : error);
  socket._write = (chunk, encoding, done) => write.call(socket, chunk, encoding, guard(done));
  if (writeMany) socket._writev = (chunks, done) => writeMany.call(socket, chunks, guard(done));
}

/** libuv takes a hang-up that follows a short read for the end of input, without asking whether it was a reset. */
export function pendingReset(fd: number): Error | undefined {
  if (fd < 0) return undefined;
  try {
    if (hasSys())
      return getOption(fd, LEVEL.SOCKET, SO.ERROR) === ERRNO.CONNRESET
        ? systemError('read', ERRNO.CONNRESET)
        : undefined;
    readSync(fd, Buffer.alloc(1));
  } catch (error) {
    if (codeOf(error) === 'ECONNRESET') return toError(error);
  }
  return undefined;
}
