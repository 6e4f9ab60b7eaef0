import { closeSync } from 'node:fs';
import type { Connection } from '../connection/connection.ts';
import { flushNow, internalLink } from '../connection/control.ts';
import { PortwrightError } from '../errors.ts';
import { codecs } from '../framing/codecs.ts';
import { v8 } from '../libraries.ts';
import { SCM } from '../sys/platform.ts';
import { receiveDescriptors, sendDescriptors } from '../sys/rights.ts';
import { type Descriptor, numberOf } from '../transport/descriptor.ts';
import { DirectTransport } from '../transport/direct-transport.ts';
import { decodeValue } from '../values/decode.ts';
import { encodeValue } from '../values/encode.ts';
import { type MoveLink, unreadableMessage } from './link.ts';
import type { MoveMessage } from './messages.ts';

/**
 * Each message begins with these bytes. A worker of version 0.1 expects V8's format, in which they are the value `true`,
 * and it ignores such a message.
 */
const MARK = Uint8Array.of(0xff, 0x0f, 0x54);

/**
 * A link to another process: a stream socket for the messages, and a second socket for the descriptors. It owns both.
 */
export class SocketLink implements MoveLink {
  readonly #messages: Connection;
  readonly #onUnreadable: (error: Error) => void;
  readonly #codec = codecs.length();
  readonly #descriptorSocket: number;
  /** Until the other side has sent a message in our format, it may be of version 0.1. */
  #peer: 'unknown' | 'current' = 'unknown';

  constructor(messageSocket: number, descriptorSocket: number, onUnreadable: (error: Error) => void) {
    this.#onUnreadable = onUnreadable;
    this.#messages = internalLink(DirectTransport.received(messageSocket));
    this.#descriptorSocket = descriptorSocket;
    this.#messages.closed.then(() => closeSync(descriptorSocket));
  }

  async listen(onMessage: (message: MoveMessage) => void, onClose: () => void): Promise<void> {
    try {
      await this.#messages
        .frames(this.#codec, { maxBytes: Infinity })
        .forEach((frame) => onMessage(this.#decode(frame)));
    } catch (error) {
      if (!(error instanceof PortwrightError)) throw error;
    } finally {
      this.close();
      onClose();
    }
  }

  send(message: MoveMessage): void {
    const ours = this.#peer === 'current' || message.type === 'hello';
    const frame = ours ? Buffer.concat([MARK, encodeValue(message).bytes]) : v8().serialize(message);
    this.#messages.write(this.#codec.encode(frame));
    // What is still in this process when it dies never arrives, and the other side counts lost clients by what has.
    flushNow(this.#messages);
  }

  sendDescriptors(descriptors: readonly Descriptor[]): void {
    this.#checkOpen();
    const fds = descriptors.map(numberOf);
    for (let at = 0; at < fds.length; at += SCM.MAX_FDS_TO_SEND)
      sendDescriptors(this.#descriptorSocket, fds.slice(at, at + SCM.MAX_FDS_TO_SEND));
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

  #decode(frame: Buffer): MoveMessage {
    try {
      if (frame.compare(MARK, 0, MARK.length, 0, MARK.length) !== 0) return v8().deserialize(frame);
      this.#peer = 'current';
      // The other side is a worker of ours, and it wrote such a message.
      return decodeValue(frame.subarray(MARK.length)) as MoveMessage;
    } catch (cause) {
      const error = unreadableMessage(cause);
      this.#onUnreadable(error);
      throw error;
    }
  }

  /** Once the link has closed, the number of its descriptor socket may belong to something else. */
  #checkOpen(): void {
    if (!this.#messages.writable) throw new Error('the other worker has gone');
  }
}
