import {
  CLOSED_SOCKET,
  closeDescriptor,
  type Descriptor,
  isSocketHandle,
  type SocketHandle,
} from '../transport/descriptor.ts';
import { decodeValue } from '../values/decode.ts';
import { encodeValue } from '../values/encode.ts';
import { type MoveLink, unreadableMessage } from './link.ts';
import type { LinkChannel, LinkPacket } from './link-channel.ts';
import type { MoveMessage } from './messages.ts';

interface LinkOwner {
  closed(): void;
  unreadable(error: Error): void;
}

/** A link to another worker that leads through the supervisor, and carries sockets as Node's handles. */
export class HandleLink implements MoveLink {
  readonly #id: number;
  readonly #channel: LinkChannel;
  readonly #owner: LinkOwner;
  /** The sockets that have arrived for the next offer. */
  readonly #arrived: SocketHandle[] = [];
  #state: 'open' | 'closed' = 'open';
  #onMessage: (message: MoveMessage) => void = () => {};
  #onClose: () => void = () => {};

  constructor(id: number, channel: LinkChannel, owner: LinkOwner) {
    this.#id = id;
    this.#channel = channel;
    this.#owner = owner;
  }

  listen(onMessage: (message: MoveMessage) => void, onClose: () => void): void {
    [this.#onMessage, this.#onClose] = [onMessage, onClose];
  }

  send(message: MoveMessage): void {
    if (this.#state === 'closed') return;
    const data = encodeValue(message).bytes.toString('base64');
    this.#channel.send({ portwright: 'message', id: this.#id, data });
  }

  sendDescriptors(descriptors: readonly Descriptor[]): void {
    if (this.#state === 'closed') throw new Error('the other worker has gone');
    for (const handle of descriptors) this.#channel.send({ portwright: 'socket', id: this.#id }, handle);
  }

  receiveDescriptors(count: number): Descriptor[] {
    const arrived = this.#arrived.splice(0);
    if (arrived.length === count) return arrived;
    // Node drops a packet whose socket the kernel could not deliver.
    for (const handle of arrived) handle.close();
    throw new Error('this worker or the supervisor is out of file descriptors');
  }

  close(): void {
    if (this.#state === 'closed') return;
    this.#state = 'closed';
    this.#channel.withdrawSockets(this.#id);
    this.#channel.send({ portwright: 'close', id: this.#id });
    for (const handle of this.#arrived.splice(0)) closeDescriptor(handle);
    this.#owner.closed();
    process.nextTick(() => this.#onClose());
  }

  /** Takes a packet that the other worker has sent on this link. */
  receive(packet: LinkPacket, handle: unknown): void {
    if (packet.portwright === 'close') this.close();
    else if (packet.portwright === 'message') this.#deliver(packet.data);
    else if (packet.portwright === 'no socket') this.#arrived.push(CLOSED_SOCKET);
    else if (isSocketHandle(handle)) this.#arrived.push(handle);
  }

  #deliver(data: string): void {
    let message: MoveMessage;
    try {
      // The other side is a worker of ours, and it wrote such a message.
      message = decodeValue(Buffer.from(data, 'base64')) as MoveMessage;
    } catch (cause) {
      this.#owner.unreadable(unreadableMessage(cause));
      this.close();
      return;
    }
    this.#onMessage(message);
  }
}
