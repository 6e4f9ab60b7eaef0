/** The file of a unix socket. The supervisor needs these too, for its own sockets and those that it holds. */

import {
  type BigIntStats,
  chmodSync,
  chownSync,
  closeSync,
  constants,
  existsSync,
  openSync,
  realpathSync,
  unlinkSync,
} from 'node:fs';
import { connect } from 'node:net';
import { basename, dirname, join } from 'node:path';
import { codeOf, PortwrightError, quote } from '../errors.ts';
import { removePath, statDescriptor, statPath } from '../stat.ts';
import { MAX_SOCKET_PATH, OPEN } from './platform.ts';

/** A member that is undefined is left as it is. */
export interface FileAccess {
  mode?: number | undefined;
  uid?: number | undefined;
  gid?: number | undefined;
}

function idOf(stats: BigIntStats | undefined): string | undefined {
  return stats?.isSocket() ? `${stats.dev}:${stats.ino}:${stats.birthtimeNs}` : undefined;
}

/** Tells one socket file from another at the same path. Returns undefined if no socket is there. */
export function socketFileId(path: string | undefined): string | undefined {
  try {
    return idOf(path ? statPath(path) : undefined);
  } catch {
    return undefined;
  }
}

/**
 * Remembers which file is at a path. Returns a function that removes it, unless another file has taken its place since.
 */
export function claimSocketFile(given: string | undefined): () => void {
  const ours = socketFileId(given);
  // A symlink on the way to it may be switched to another release.
  const path = given && ours && join(realpathSync.native(dirname(given)), basename(given));
  return () => {
    try {
      if (path && socketFileId(path) === ours) unlinkSync(path);
    } catch {
      // Privileges may have been dropped since. The next start finds the file stale and replaces it.
    }
  };
}

/** Changes nothing unless the path still leads to the socket file `id`, as others may be able to replace it. */
export function applyFileAccess(
  path: string,
  { mode, uid, gid }: FileAccess,
  id: string | undefined = socketFileId(path),
): void {
  if ((mode ?? uid ?? gid) === undefined || id === undefined || socketFileId(path) !== id) return;
  const fd = existsSync('/proc/self/fd') ? openSync(path, OPEN.PATH | constants.O_NOFOLLOW) : undefined;
  try {
    if (fd !== undefined && idOf(statDescriptor(fd)) !== id) return;
    const file = fd === undefined ? path : `/proc/self/fd/${fd}`;
    if ((uid ?? gid) !== undefined) chownSync(file, uid ?? -1, gid ?? -1);
    if (mode !== undefined) chmodSync(file, mode);
  } finally {
    if (fd !== undefined) closeSync(fd);
  }
}

/** Throws for a path that this system cannot have. The kernel and Node would cut a long one short, to another name. */
export function checkSocketPath(path: string): void {
  if (path.startsWith('@') && process.platform !== 'linux') {
    const message = `${quote(path)} is an abstract socket, which only Linux has. Use the path of a file.`;
    throw new PortwrightError('ERR_UNSUPPORTED', message);
  }
  const length = Buffer.byteLength(path);
  if (length <= MAX_SOCKET_PATH) return;
  const message = `The socket path ${quote(path)} is too long: ${length} bytes, where the kernel takes ${MAX_SOCKET_PATH}. Use a shorter one.`;
  throw new PortwrightError('ERR_PATH_TOO_LONG', message);
}

/** Removes a socket file that nobody holds any more. Anything else at that path is left alone. */
export async function removeStaleSocket(path: string): Promise<void> {
  const stats = statPath(path);
  if (!stats) return;
  if (!stats.isSocket()) {
    const message = `Cannot listen on ${quote(path)}: it is in use by a file that is not a socket. Move it, or choose another path.`;
    throw new PortwrightError('ERR_ADDRESS_IN_USE', message);
  }
  // Only a stale file gives ECONNREFUSED. A live datagram socket gives another error.
  const refused = await new Promise<boolean>((resolve) => {
    const probe = connect({ path }, () => {
      probe.destroy();
      resolve(false);
    }).on('error', (error) => resolve(codeOf(error) === 'ECONNREFUSED'));
  });
  if (refused) removePath(path);
}
