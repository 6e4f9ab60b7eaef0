import {
  closeSync,
  constants,
  existsSync,
  fstatSync,
  openSync,
  readFileSync,
  renameSync,
  rmSync,
  statSync,
  writeFileSync,
} from 'node:fs';
import { basename, dirname, relative, resolve } from 'node:path';
import { messageOf, PortwrightError, quote } from '../errors.ts';
import { hasSys } from '../sys/libc.ts';
import { MAX_SOCKET_PATH } from '../sys/platform.ts';
import { tryLock } from '../sys/process.ts';
import { checkSocketPath, removeStaleSocket } from '../sys/socket-file.ts';

/**
 * Returns a path for the control socket that fits a sockaddr. A long path is replaced by one through a descriptor of
 * its directory, which stays open. Without /proc, it is replaced by the path from the working directory.
 */
export function controlPathOf(pidFile: string): string {
  const path = `${resolve(pidFile)}.sock`;
  if (Buffer.byteLength(path) <= MAX_SOCKET_PATH) return path;
  const short = existsSync('/proc/self/fd')
    ? `/proc/self/fd/${openSync(dirname(path), 'r')}/${basename(path)}`
    : `./${relative('.', path)}`;
  checkSocketPath(short);
  return short;
}

/**
 * The pid file, its lock and the control socket's name. Whether a server runs is told by the lock, never by the pid.
 */
export class PidFile {
  readonly #path: string;
  #controlPath = '';
  #held = false;
  #lockFd: number | undefined;

  constructor(path: string) {
    this.#path = resolve(path);
  }

  get path(): string {
    return this.#path;
  }

  get controlPath(): string {
    return this.#controlPath;
  }

  async lock(): Promise<void> {
    const locked = this.#attempt(() => !hasSys() || this.#takeLock());
    this.#controlPath = controlPathOf(this.#path);
    if (locked) await removeStaleSocket(this.#controlPath);
    // Without koffi there is no lock, and a live control socket is the only sign of a running server.
    if (!locked || existsSync(this.#controlPath)) {
      const pid = existsSync(this.#path)
        ? ` as pid ${Number.parseInt(readFileSync(this.#path, 'latin1'), 10)}`
        : '';
      const message = `A server is already running${pid} with the pid file ${quote(this.#path)}. Reload or stop that one.`;
      throw new PortwrightError('ERR_ALREADY_RUNNING', message);
    }
    this.#held = true;
  }

  /** Writes the file through a rename, so that no reader sees half of it. */
  write(): void {
    const temporary = `${this.#path}.new`;
    this.#attempt(() => {
      rmSync(temporary, { force: true });
      writeFileSync(temporary, `${process.pid}\n`, { flag: 'wx', mode: 0o644 });
      renameSync(temporary, this.#path);
    });
  }

  remove(): void {
    if (this.#held) for (const suffix of ['', '.sock', '.lock']) rmSync(this.#path + suffix, { force: true });
    if (this.#lockFd !== undefined) closeSync(this.#lockFd);
    this.#held = false;
    this.#lockFd = undefined;
  }

  /** The descriptor stays open, and the lock held, until `remove`. */
  #takeLock(): boolean {
    const path = `${this.#path}.lock`;
    for (;;) {
      const fd = openSync(path, constants.O_RDWR | constants.O_CREAT | constants.O_NOFOLLOW, 0o600);
      const locked = tryLock(fd);
      // A server that was just stopping may have removed the file that we locked.
      if (locked && statSync(path, { throwIfNoEntry: false })?.ino === fstatSync(fd).ino) {
        this.#lockFd = fd;
        return true;
      }
      closeSync(fd);
      if (!locked) return false;
    }
  }

  #attempt<T>(step: () => T): T {
    try {
      return step();
    } catch (cause) {
      const message = `Cannot write the pid file ${quote(this.#path)}: ${messageOf(cause)}. Check its directory and rights.`;
      throw new PortwrightError('ERR_PID_FILE', message, { cause });
    }
  }
}
