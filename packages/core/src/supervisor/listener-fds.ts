import { closeSync } from 'node:fs';
import { showAddress } from '../address.ts';
import type { Manifest } from '../generation/messages.ts';
import { claimSocketFile } from '../listener/socket-file.ts';
import type { PortSpec } from '../ports/info.ts';
import { needSys } from '../sys/libc.ts';
import { inspectListener } from '../sys/socket.ts';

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
}

/** Every listening descriptor. The supervisor never accepts on one; it keeps each open while a generation needs it. */
export class ListenerFds {
  /** systemd's sockets. They cannot be bound again, so they stay whether or not they are configured. */
  readonly #activated: Descriptor[];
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
  offer(serving: number | undefined): ListenerFd[] {
    return [...this.of(serving), ...this.#unused(serving).map((descriptor) => ({ descriptor }))];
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
    const held: ListenerFd[] = [];
    // Set first, so that what has arrived is released even if the rest does not.
    this.#byGeneration.set(generation, held);
    for (const { key, show, port, socketFile, inherited } of manifest.listeners) {
      const descriptor = offered[inherited ?? -1]?.descriptor ?? withFile(receive(), socketFile);
      held.push({ descriptor, key, show, port });
    }
  }

  /** Forgets a generation, and closes what no other uses. */
  release(generation: number): void {
    const released = this.of(generation);
    this.#byGeneration.delete(generation);
    const kept = [
      ...this.#activated,
      ...[...this.#byGeneration.values()].flat().map((held) => held.descriptor),
    ];
    for (const { descriptor } of released) if (!kept.includes(descriptor)) descriptor.close();
  }

  releaseAll(): void {
    for (const generation of [...this.#byGeneration.keys()]) this.release(generation);
    for (const descriptor of this.#activated.splice(0)) descriptor.close();
  }

  #unused(generation: number | undefined): Descriptor[] {
    return this.#activated.filter((one) => !this.of(generation).some(({ descriptor }) => descriptor === one));
  }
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
