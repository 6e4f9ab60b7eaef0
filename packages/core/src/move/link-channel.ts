/**
 * Without koffi, two workers cannot have a socket between them that carries descriptors. Their link then leads through
 * the supervisor, over the IPC channel that Node gives each child. This is what travels on such a channel.
 */

import type { SendHandle } from 'node:child_process';
import type { LinksMessage } from '../generation/messages.ts';
import { isSocketHandle, type SocketHandle } from '../transport/descriptor.ts';

export type LinkPacket =
  /** From the supervisor: these links now exist. */
  | { portwright: 'links'; ids: number[]; message: LinksMessage }
  /** One message of a move, in base64. */
  | { portwright: 'message'; id: number; data: string }
  /** A socket comes with it. */
  | { portwright: 'socket'; id: number }
  /** Stands for a socket that closed before it could be sent. */
  | { portwright: 'no socket'; id: number }
  | { portwright: 'close'; id: number };

interface Channel {
  send?(packet: LinkPacket, handle: SendHandle, done: (error: Error | null) => void): unknown;
}

interface Entry {
  packet: LinkPacket;
  handle?: SocketHandle | undefined;
}

/** An application may use the channel too, so a message of any other shape is not ours. */
export function isLinkPacket(message: unknown): message is LinkPacket {
  return typeof message === 'object' && message !== null && 'portwright' in message;
}

/** Sends packets one after another, so that a socket which cannot be sent keeps its place among the others. */
export class LinkChannel {
  readonly #channel: Channel;
  readonly #release: (handle: SocketHandle) => void;
  /** The first entry has been given to Node. */
  readonly #queue: Entry[] = [];

  /** `release` is called once for each handle, when this channel no longer needs it. */
  constructor(channel: Channel, release: (handle: SocketHandle) => void) {
    this.#channel = channel;
    this.#release = release;
  }

  send(packet: LinkPacket, handle?: unknown): void {
    this.#queue.push({ packet, handle: isSocketHandle(handle) ? handle : undefined });
    if (this.#queue.length === 1) this.#sendFirst();
  }

  /** Gives up the sockets that are still waiting to be sent on one link, or on all. */
  withdrawSockets(id?: number): void {
    for (const entry of this.#queue) {
      if (entry.packet.portwright !== 'socket' || (id ?? entry.packet.id) !== entry.packet.id) continue;
      // Closing a handle that Node is writing would leave the channel waiting for its receipt.
      if (entry !== this.#queue[0] || id === undefined) this.#dropSocket(entry, entry.packet.id);
    }
  }

  #dropSocket(entry: Entry, id: number): void {
    if (entry.handle) this.#release(entry.handle);
    Object.assign(entry, { packet: { portwright: 'no socket', id }, handle: undefined });
  }

  #sendFirst(): void {
    const [entry] = this.#queue;
    if (!entry) return;
    if (entry.packet.portwright === 'socket' && !(entry.handle && entry.handle.fd >= 0))
      this.#dropSocket(entry, entry.packet.id);
    // Node's types do not know the bare handle. With a `net.Socket`, the other side would start reading at once.
    this.#channel.send?.(entry.packet, entry.handle as SendHandle, (error) => {
      if (error && entry.packet.portwright === 'socket') this.#dropSocket(entry, entry.packet.id);
      else {
        this.#queue.shift();
        if (entry.handle) this.#release(entry.handle);
      }
      this.#sendFirst();
    });
  }
}
