import { unlinkSync } from 'node:fs';
import { connect } from 'node:net';
import { codeOf, PortwrightError, quote } from '../errors.ts';
import { removePath, statPath } from '../stat.ts';
import { SOCKADDR_UN } from '../sys/platform.ts';

/** Remembers which file is at a path. The result removes it, unless something else has taken its place since. */
export function claimSocketFile(path: string | undefined): () => void {
  const identity = (): string | undefined => {
    const stats = path ? statPath(path) : undefined;
    return stats?.isSocket() ? `${stats.dev}:${stats.ino}:${stats.birthtimeMs}` : undefined;
  };
  const ours = identity();
  return () => {
    try {
      if (path && ours && identity() === ours) unlinkSync(path);
    } catch {
      // Privileges may have been dropped since. The next start finds the file stale and replaces it.
    }
  };
}

/** The kernel and Node would both cut a long path short, and use some other name. */
export function checkSocketPath(path: string): void {
  const length = Buffer.byteLength(path);
  if (length <= SOCKADDR_UN.maxPath) return;
  const message = `The socket path ${quote(path)} is too long: ${length} bytes, where the kernel takes ${SOCKADDR_UN.maxPath}. Use a shorter one.`;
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
