import type { Address } from '../address.ts';
import type { Counters } from '../counters.ts';
import { SOCK } from '../sys/platform.ts';
import { copyOf } from '../transport/copy.ts';
import { type DatagramSource, datagramBytes } from '../transport/datagram-source.ts';
import { LOCAL_ADDRESS, Peer, REMOTE_ADDRESS } from './peer.ts';

/**
 * One received message, and the means to answer it.
 *
 * @example
 * override processDatagram(datagram: Datagram) {
 *   datagram.reply(`${datagram.data.length} bytes from ${datagram.peerAddr}`);
 * }
 */
export class Datagram extends Peer {
  /** The datagram's bytes. You may keep them. */
  readonly data: Buffer;
  readonly #source: DatagramSource;
  readonly #counters: Counters;
  #remote: Address | undefined;
  #ownInterface: string | undefined;

  /** @internal */
  constructor(source: DatagramSource, counters: Counters) {
    super();
    this.#counters = counters;
    this.#source = source;
    this.data = source.data;
  }

  /** Whether the datagram was longer than `udpRecvLen`, so that `data` is only its beginning. */
  get truncated(): boolean {
    return this.#source.truncated ?? false;
  }

  /**
   * The name of the interface that it came in on. Undefined for a unix socket, and for a wildcard on the node engine.
   */
  get interface(): string | undefined {
    return this.#ownInterface ?? this.#source.interfaceName?.();
  }

  /** @internal A program may keep a value of its own under this name. */
  set interface(value: string | undefined) {
    this.#ownInterface = value;
  }

  /** Sends one datagram back, from the address that this one came to. The bytes are yours again when it returns. */
  reply(data: string | Uint8Array): void {
    const bytes = datagramBytes(data);
    this.#counters.bytesSent += bytes.length;
    this.#source.reply(bytes === data && !this.#source.copiesReplies ? copyOf(bytes) : bytes);
  }

  get sockType(): number {
    return SOCK.DGRAM;
  }

  /** @internal */
  get [LOCAL_ADDRESS](): Address | undefined {
    return this.#source.localAddress();
  }

  /** @internal */
  get [REMOTE_ADDRESS](): Address | undefined {
    this.#remote ??= this.#source.peerAddress();
    return this.#remote;
  }
}
