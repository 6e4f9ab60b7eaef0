import { closeSync } from 'node:fs';
import { showAddress } from '../address.ts';
import type { Manifest } from '../generation/messages.ts';
import type { PortSpec } from '../ports/info.ts';
import { statPath } from '../stat.ts';
import { needSys } from '../sys/libc.ts';
import { inspectListener } from '../sys/socket.ts';
import { applyFileAccess, claimSocketFile, type FileAccess, socketFileId } from '../sys/socket-file.ts';
import { applySocketSettings, type SocketSetting } from '../sys/socket-settings.ts';

export interface Descriptor {
  fd: number;
  close(): void;
}

/** A listening socket as one generation knows it. */
export interface ListenerFd {
  descriptor: Descriptor;
  key?: string;
  show?: string;
  port?: number | string;
  name?: string | undefined;
  file?: SocketFile | undefined;
  settings?: SocketSetting[];
}

interface SocketFile {
  path: string;
  id: string | undefined;
  /** The mode and owner that the generation's options ask for. */
  access: FileAccess;
  /** The mode and owner that the file has if no option sets them. */
  defaults: FileAccess;
}

/** Every listening descriptor. The supervisor never accepts on one; it keeps each open while a generation needs it. */
export class ListenerFds {
  /** systemd's sockets. They cannot be bound again, so they stay whether or not they are configured. */
  readonly #activated: Descriptor[];
  /** The settings that each socket has now. */
  readonly #applied = new WeakMap<Descriptor, SocketSetting[]>();
  readonly #byGeneration = new Map<number, ListenerFd[]>();

  constructor(activatedFds: readonly number[]) {
    if (activatedFds.length > 0) needSys('Socket activation');
    this.#activated = activatedFds.map((fd) => ({ fd, close: () => closeSync(fd) }));
  }

  /** The activated sockets as port strings, for a server that names no port. */
  get activatedPorts(): PortSpec[] {
    return this.#activated.flatMap(({ fd }) => portStringOf(fd) ?? []);
  }

  of(generation: number | undefined): ListenerFd[] {
    return this.#byGeneration.get(generation ?? 0) ?? [];
  }

  /** What a new generation's leader inherits. */
  offer(generation: number, serving: number | undefined): ListenerFd[] {
    // If a generation's leader is being started again, the generation already has sockets of its own.
    const all: ListenerFd[] = [
      ...this.of(generation),
      ...this.of(serving),
      ...this.#activated.map((descriptor) => ({ descriptor })),
    ];
    const seen = new Set<Descriptor>();
    return all.filter(({ descriptor }) => !seen.has(descriptor) && seen.add(descriptor));
  }

  unusedPorts(generation: number): string[] {
    return this.#unused(generation).map(({ fd }) => portStringOf(fd) ?? `descriptor ${fd}`);
  }

  /** Records a leader's listeners: those it kept of what it was offered, and those it sent. */
  record(
    generation: number,
    manifest: Manifest,
    offered: readonly ListenerFd[],
    receive: () => Descriptor,
  ): void {
    const earlier = this.of(generation);
    const held: ListenerFd[] = [];
    // The list is stored before it is filled, so that the descriptors that have arrived are released even if the
    // rest never come.
    this.#byGeneration.set(generation, held);
    try {
      for (const {
        key,
        show,
        port,
        socketFile: path,
        name,
        socketSettings: settings = [],
        fileAccess: access = {},
        inherited,
      } of manifest.listeners) {
        const from = offered[inherited ?? -1];
        const descriptor = from?.descriptor ?? withFile(receive(), path);
        const defaults = path && (from?.file?.defaults ?? (from ? presentAccess(path) : newFileAccess()));
        // The leader has set the options of a socket that it bound.
        if (!from) this.#applied.set(descriptor, settings);
        held.push({
          name,
          settings,
          descriptor,
          key,
          show,
          port,
          file: path && defaults ? { path, id: socketFileId(path), access, defaults } : undefined,
        });
      }
    } finally {
      this.#closeUnused(earlier);
    }
  }

  /** Gives socket files the mode and owner of one generation, undoing what another had set. */
  applyFileAccess(generation: number, previous: number | undefined): void {
    const before = new Map(this.of(previous).map(({ descriptor, file }) => [descriptor, file?.access]));
    for (const { descriptor, file } of this.of(generation)) {
      if (!file?.id) continue;
      const wanted = (name: keyof FileAccess): number | undefined =>
        file.access[name] ?? (before.get(descriptor)?.[name] === undefined ? undefined : file.defaults[name]);
      applyFileAccess(file.path, { mode: wanted('mode'), uid: wanted('uid'), gid: wanted('gid') }, file.id);
    }
  }

  /** Sets the sockets' options to those of one generation, undoing those of any other. Returns warnings. */
  applySettings(generation: number): string[] {
    return this.of(generation).flatMap(({ descriptor, settings = [], show }) => {
      const previous = this.#applied.get(descriptor) ?? [];
      if (previous === settings) return [];
      // The settings are recorded first, so that a rollback undoes those that were set before a failure.
      this.#applied.set(descriptor, settings);
      return applySocketSettings(descriptor.fd, settings, previous).map((warning) => `${show}: ${warning}`);
    });
  }

  /** Forgets a generation, and closes what no other uses. */
  release(generation: number): void {
    const released = this.of(generation);
    this.#byGeneration.delete(generation);
    this.#closeUnused(released);
  }

  #closeUnused(released: readonly ListenerFd[]): void {
    const kept = new Set([
      ...this.#activated,
      ...[...this.#byGeneration.values()].flat().map((held) => held.descriptor),
    ]);
    for (const { descriptor } of released) if (!kept.has(descriptor)) descriptor.close();
  }

  releaseAll(): void {
    for (const generation of [...this.#byGeneration.keys()]) this.release(generation);
    for (const descriptor of this.#activated.splice(0)) descriptor.close();
  }

  #unused(generation: number | undefined): Descriptor[] {
    return this.#activated.filter((one) => !this.of(generation).some(({ descriptor }) => descriptor === one));
  }
}

function presentAccess(path: string): FileAccess {
  const stats = statPath(path);
  return stats ? { mode: Number(stats.mode) & 0o777, uid: Number(stats.uid), gid: Number(stats.gid) } : {};
}

/** Returns the mode and owner that a socket file gets if no option sets them. */
function newFileAccess(): FileAccess {
  // The umask can be read only by setting it, so it is set to the strictest value for that moment.
  const umask = process.umask(0o777);
  process.umask(umask);
  return { mode: 0o777 & ~umask, uid: process.geteuid?.(), gid: process.getegid?.() };
}

function withFile(descriptor: Descriptor, socketFile: string | undefined): Descriptor {
  const removeFile = claimSocketFile(socketFile);
  return {
    fd: descriptor.fd,
    close() {
      removeFile();
      descriptor.close();
    },
  };
}

function portStringOf(fd: number): string | undefined {
  const found = inspectListener(fd);
  if (!found) return undefined;
  const { type, address } = found;
  if (address.family === 'unix') return `${address.path}|${type === 'dgram' ? 'unixdgram' : 'unix'}`;
  // A stream is left to the `proto` option, which may say tls.
  return showAddress(address) + (type === 'dgram' ? '/udp' : '');
}
