import { closeSync } from 'node:fs';
import type { Connection } from '../connection/connection.ts';
import { internalLink } from '../connection/control.ts';
import { PortwrightError } from '../errors.ts';
import { codecs } from '../framing/codecs.ts';
import { v8 } from '../libraries.ts';
import { SCM } from '../sys/platform.ts';
import { receiveDescriptors, sendDescriptors } from '../sys/rights.ts';
import { DirectTransport } from '../transport/direct-transport.ts';
import type { MoveLink } from './link.ts';
import type { MoveMessage } from './messages.ts';

/**
 * A link to another process: a stream socket for the messages, and a second socket for the descriptors. It owns both.
 */
export class SocketLink implements MoveLink {
  readonly #messages: Connection;
  readonly #codec = codecs.length();
  readonly #descriptorSocket: number;

  constructor(messageSocket: number, descriptorSocket: number) {
    this.#messages = internalLink(DirectTransport.received(messageSocket));
    this.#descriptorSocket = descriptorSocket;
    this.#messages.closed.then(() => closeSync(descriptorSocket));
  }

  async listen(onMessage: (message: MoveMessage) => void, onClose: () => void): Promise<void> {
    try {
      await this.#messages
        .frames(this.#codec, { maxBytes: Infinity })
        .forEach((frame) => onMessage(v8().deserialize(frame)));
    } catch (error) {
      if (!(error instanceof PortwrightError)) throw error;
    } finally {
      this.close();
      onClose();
    }
  }

  send(message: MoveMessage): void {
    this.#messages.write(this.#codec.encode(v8().serialize(message)));
  }

  sendDescriptors(fds: readonly number[]): void {
    this.#checkOpen();
    for (let at = 0; at < fds.length; at += SCM.MAX_FDS)
      sendDescriptors(this.#descriptorSocket, fds.slice(at, at + SCM.MAX_FDS));
  }

  receiveDescriptors(count: number): number[] {
    this.#checkOpen();
    const fds: number[] = [];
    try {
      while (fds.length < count) fds.push(...receiveDescriptors(this.#descriptorSocket));
      return fds;
    } catch (error) {
      for (const fd of fds) closeSync(fd);
      throw error;
    }
  }

  close(): void {
    this.#messages.destroy();
  }

  /** Once the link has closed, the number of its descriptor socket may belong to something else. */
  #checkOpen(): void {
    if (!this.#messages.writable) throw new Error('the other worker has gone');
  }
}
