import { Buffer } from 'node:buffer';
import { type Address, hostOf } from '../address.ts';
import { PortwrightError, quote } from '../errors.ts';
import { lazy } from '../lazy.ts';
import type { Intake } from '../protocol/protocol.ts';
import { interfaceIndex, interfaceName, interfaceWith } from '../sys/interfaces.ts';
import { MessageBatch } from '../sys/message-batch.ts';
import { MMSGHDR, MSG } from '../sys/platform.ts';
import { decodeSockaddr, encodeSockaddr } from '../sys/sockaddr.ts';
import { type DatagramSource, MAX_DATAGRAM } from '../transport/datagram-source.ts';
import { copyFew, DATAGRAM_BATCH, type DatagramRoute, DatagramSender } from './datagram-sender.ts';
import { DirectSocket } from './direct-socket.ts';
import type { ControlMessages } from './engine.ts';

const incoming = lazy(() => new MessageBatch(DATAGRAM_BATCH, MAX_DATAGRAM));

/** One datagram, copied out of the shared batch. */
class Received implements DatagramSource, DatagramRoute {
  readonly data: Buffer;
  readonly truncated: boolean;
  /** The sender's sockaddr, then the control messages. */
  readonly route: Buffer;
  readonly nameLength: number;
  readonly #socket: DirectDatagrams;

  constructor(socket: DirectDatagrams, batch: MessageBatch, slot: number) {
    this.#socket = socket;
    this.truncated = (batch.field(slot, MMSGHDR.flags) & MSG.TRUNC) !== 0;
    this.data = Buffer.allocUnsafe(batch.field(slot, MMSGHDR.received));
    batch.memory.copy(this.data, 0, batch.payloadAt(slot));
    this.nameLength = batch.field(slot, MMSGHDR.nameLength);
    const controlLength = batch.field(slot, MMSGHDR.controlLength);
    this.route = Buffer.allocUnsafe(this.nameLength + controlLength);
    copyFew(batch.memory, batch.nameAt(slot), this.route, 0, this.nameLength);
    copyFew(batch.memory, batch.controlAt(slot), this.route, this.nameLength, controlLength);
  }

  get copiesReplies(): boolean {
    return true;
  }

  peerAddress(): Address {
    return decodeSockaddr(this.route.subarray(0, this.nameLength));
  }

  localAddress(): Address {
    const { address, controlMessages } = this.#socket;
    return controlMessages?.localAddress(this.route.subarray(this.nameLength), address) ?? address;
  }

  interfaceName(): string | undefined {
    const index = this.#socket.controlMessages?.interfaceIndex(this.route.subarray(this.nameLength));
    return index ? interfaceName(index) : this.#socket.boundInterface();
  }

  reply(data: Uint8Array): void {
    this.#socket.sender.send(this, data, this.#socket.controlMessages);
  }
}

export class DirectDatagrams extends DirectSocket {
  readonly controlMessages: ControlMessages | undefined = this.plan.setup.direct?.controlMessages;
  readonly sender: DatagramSender = new DatagramSender(this, (error) => this.dropped(error));
  /**
   * A socket that is bound to one address does not ask the kernel for each datagram's interface, which saves time. This
   * looks it up once.
   */
  readonly boundInterface: () => string | undefined = lazy(() => interfaceWith(hostOf(this.address) ?? ''));
  /** The intake to report to. Unlike `intake`, it is kept during a pause. */
  #lastIntake: Intake | undefined;

  override accept(intake: Intake): void {
    this.#lastIntake = intake;
    super.accept(intake);
  }

  onReady(): void {
    const { intake } = this;
    const room = Math.min(intake?.room('datagram') ?? 0, DATAGRAM_BATCH);
    if (!intake || room <= 0) return;
    const batch = incoming();
    const maxBytes = this.plan.setup.maxDatagramBytes ?? MAX_DATAGRAM;
    const count = batch.receive(this.fd, room, maxBytes, this.controlMessages !== undefined);
    if (count < 0) this.failed('recvmmsg');
    for (let slot = 0; slot < count; slot++) intake.datagram(new Received(this, batch, slot));
  }

  send(data: Uint8Array, to: Address, through: string | undefined): void {
    const name = encodeSockaddr(to);
    const index = through === undefined ? undefined : interfaceIndex(through);
    if (index === 0)
      throw new PortwrightError('ERR_INVALID_ARGUMENT', `There is no interface ${quote(through)}.`);
    const control = index && this.controlMessages?.throughInterface(index, to.family);
    this.sender.send(
      { route: control ? Buffer.concat([name, control]) : name, nameLength: name.length },
      data,
    );
  }

  dropped(error: Error): void {
    if (this.#lastIntake?.dropped) this.#lastIntake.dropped(error);
    else this.plan.warn(`A datagram was not sent: ${error.message}`);
  }

  override close(): void {
    this.sender.close();
    super.close();
  }
}
