import { closeSync, existsSync, openSync, readSync } from 'node:fs';

const SECRET_BYTES = 32;
export const ROTATION_MS: number = 2 * 3600 * 1000;

/**
 * The next secret, the current one and the previous one, in hex. So each worker knows a secret before it is used, and
 * for a while after.
 */
export type Secrets = [next: string, current: string, previous: string];

function randomSecret(): string {
  // Reading the random device slows a start far less than loading node:crypto would.
  const bytes = Buffer.alloc(SECRET_BYTES);
  const fd = existsSync('/dev/urandom') ? openSync('/dev/urandom', 'r') : undefined;
  const filled = fd !== undefined && readSync(fd, bytes) === bytes.length;
  if (fd !== undefined) closeSync(fd);
  return (filled ? bytes : crypto.getRandomValues(bytes)).toString('hex');
}

/** A random secret that all of a server's workers share, and that is replaced every two hours. It is never on disk. */
export class RotatingSecret {
  #secrets: Secrets | undefined;
  #rotatesAt = 0;

  /** In a worker, the supervisor does the rotating. */
  follow(secrets: Secrets): void {
    this.#secrets = secrets;
    this.#rotatesAt = Infinity;
  }

  get secrets(): Secrets {
    if (this.#secrets && performance.now() < this.#rotatesAt) return this.#secrets;
    const longOverdue = performance.now() > this.#rotatesAt + ROTATION_MS;
    const [next, current] = this.#secrets && !longOverdue ? this.#secrets : [randomSecret(), randomSecret()];
    this.#secrets = [randomSecret(), next, current];
    this.#rotatesAt = performance.now() + ROTATION_MS;
    return this.#secrets;
  }
}
