import { SOCK } from '../sys/platform.ts';
import { closeSocket, openPair, receiveBytes, sendBytes } from '../sys/socket.ts';
import { closeDescriptor, type Descriptor, numberOf } from './descriptor.ts';

/**
 * Carries a part's keys to another worker. A parcel's state would not do, because it is copied several times on its
 * way, into memory that nobody wipes. The pipe is empty when it goes out with the offer, and is filled at the commit.
 * Its bytes can be read only once, so no two workers can ever have the keys.
 */
export class SecretPipe {
  /** The descriptor to share. */
  readonly readEnd: number;
  readonly #writeEnd: number;

  constructor() {
    [this.#writeEnd, this.readEnd] = openPair(SOCK.STREAM);
  }

  /** Sends the secret, wipes it, and closes our descriptors. If the send fails, it is the reader that says so. */
  send(secret: Buffer): void {
    sendBytes(this.#writeEnd, secret, secret.length);
    secret.fill(0);
    this.close();
  }

  close(): void {
    closeSocket(this.#writeEnd);
    closeSocket(this.readEnd);
  }

  /** Fills the buffer, and closes the descriptor. Returns false if the whole secret was not there. */
  static receive(descriptor: Descriptor, into: Buffer): boolean {
    const count = receiveBytes(numberOf(descriptor), into);
    closeDescriptor(descriptor);
    return count === into.length;
  }
}
