/**
 * `sslWatch`. It polls, because certbot and Kubernetes replace symlinks anywhere on a file's path, and no file watcher
 * sees all of those.
 */

import { statSync } from 'node:fs';
import { resolve } from 'node:path';
import { type CertificateWatch, messageOf, readSmallFile } from '@portwright/core';
import { loadContext } from './context.ts';
import { digestOf, type WatchedFiles } from './listener-contexts.ts';

const POLL_MS = 500;

function stampOf(path: string): string {
  try {
    const { ino, size, ctimeMs } = statSync(path);
    return `${ino}:${size}:${ctimeMs}`;
  } catch {
    return 'missing';
  }
}

export function watchFiles(
  sets: readonly WatchedFiles[],
  { cwd, warn, changed }: CertificateWatch,
): () => void {
  const read = (path: string): Buffer => readSmallFile(resolve(cwd, path));
  const files = sets.flatMap(({ digests }) => Object.entries(digests));
  let lastSeen: string | undefined;
  let lastExamined: string | undefined;

  const poll = (): void => {
    const stamps = files.map(([path]) => stampOf(resolve(cwd, path))).join();
    // Files that have changed since the last look may still be being written.
    const hasSettled = stamps === lastSeen;
    lastSeen = stamps;
    if (!hasSettled || stamps === lastExamined) return;
    lastExamined = stamps;
    try {
      if (files.every(([path, digest]) => digestOf(read(path)) === digest)) return;
      for (const credentials of sets.flatMap((set) => set.credentials)) loadContext(credentials, {}, read);
    } catch (error) {
      warn(
        `The certificate files have changed, and the old ones stay in use until all fit together. ${messageOf(error)}`,
      );
      return;
    }
    changed();
  };
  const timer = setInterval(poll, POLL_MS).unref();
  return () => clearInterval(timer);
}
