import type { Server } from 'node:net';
import { basename, dirname, isAbsolute, join, resolve } from 'node:path';
import { type Command, realPath } from './command.ts';
import { PidFile } from './pid-file.ts';

/**
 * The pid file and the control socket. If their path leads through a symlink that a deploy switches, they appear in
 * the new directory too, where a restart would put them.
 */
export class ControlFiles {
  readonly #path: string;
  readonly #first: PidFile;
  #latest: { file: PidFile; server: Server } | undefined;
  #serve: ((path: string) => Promise<Server>) | undefined;

  constructor(path: string, command: Command) {
    this.#path = isAbsolute(path) ? path : command.throughLinks(resolve(path));
    this.#first = new PidFile(this.#realPath);
  }

  get #realPath(): string {
    return join(realPath(dirname(this.#path)), basename(this.#path));
  }

  lock(): Promise<void> {
    return this.#first.lock();
  }

  async open(serve: (path: string) => Promise<Server>): Promise<void> {
    this.#serve = serve;
    await serve(this.#first.controlPath);
    this.#first.write();
  }

  /** Call it after each reload. */
  async follow(): Promise<void> {
    const file = new PidFile(this.#realPath);
    if (!this.#serve || [this.#first, this.#latest?.file].some((one) => one?.path === file.path)) return;
    await file.lock();
    this.#latest?.server.close();
    this.#latest?.file.remove();
    this.#latest = { file, server: await this.#serve(file.controlPath) };
    file.write();
  }

  remove(): void {
    this.#first.remove();
    this.#latest?.file.remove();
  }
}
