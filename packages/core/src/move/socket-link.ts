import { closeSync } from 'node:fs';
import { internalLink } from '../cluster/wire.ts';
import type { Connection } from '../connection/connection.ts';
import { PortwrightError } from '../errors.ts';
import { codecs } from '../framing/codecs.ts';
import type { StayReason } from '../generation/move-report.ts';
import { v8 } from '../libraries.ts';
import { SOCK } from '../sys/platform.ts';
import { receiveDescriptors, sendDescriptors } from '../sys/rights.ts';
import { openPair } from '../sys/socket.ts';
import { DirectTransport } from '../transport/direct-transport.ts';
import type { Borrowed, Loan, MoveLink, MoveMessage } from './link.ts';
import type { Relays } from './relays.ts';

export function socketObstacle({ tls, channel }: Connection): StayReason | undefined {
  return tls || channel.transport instanceof DirectTransport ? undefined : 'transport';
}

/** A link to another process: a stream for the messages, and a second socket for the descriptors. It owns both. */
export class SocketLink implements MoveLink {
  readonly #messages: Connection;
  readonly #codec = codecs.length();
  readonly #descriptors: number;
  readonly #relays: Relays;

  constructor(messages: number, descriptors: number, relays: Relays) {
    this.#messages = internalLink(new DirectTransport(messages));
    this.#descriptors = descriptors;
    this.#messages.closed.then(() => closeSync(descriptors));
    this.#relays = relays;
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

  lend(clients: readonly Connection[]): Loan[] {
    const loans: Loan[] = [];
    const [sent, farEnds]: [number[], number[]] = [[], []];
    try {
      if (!this.#messages.writable) throw new Error('the new worker has gone');
      for (const { channel } of clients) {
        const { transport } = channel;
        if (transport instanceof DirectTransport) {
          transport.shared = true;
          sent.push(transport.fd);
          loans.push({ cancel() {}, complete: () => transport.close() });
        } else {
          const [near, far] = openPair(SOCK.STREAM);
          sent.push(far);
          farEnds.push(far);
          loans.push({
            cancel: () => closeSync(near),
            complete: (detached) => this.#relays.add(detached, near),
          });
        }
      }
      sendDescriptors(this.#descriptors, sent);
      return loans;
    } catch (error) {
      for (const loan of loans) loan.cancel();
      throw error;
    } finally {
      for (const fd of farEnds) closeSync(fd);
    }
  }

  borrow(): Borrowed[] {
    if (!this.#messages.writable) throw new Error('the old worker has gone');
    return receiveDescriptors(this.#descriptors).map((fd) => ({
      cancel: () => closeSync(fd),
      open: () => new DirectTransport(fd),
    }));
  }

  close(): void {
    this.#messages.destroy();
  }
}
