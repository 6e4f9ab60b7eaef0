import { unlinkSync } from 'node:fs';
import { statPath } from '../stat.ts';

/** Notes a socket file as ours. The result removes it, unless something else has taken its place since. */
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
      // We may have given up the right to. The next start finds it stale and replaces it.
    }
  };
}
