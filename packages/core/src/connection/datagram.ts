import type { Address } from '../address.ts';
import { counters } from '../counters.ts';
import { PortwrightError } from '../errors.ts';
import { SOCK } from '../sys/platform.ts';
import { Peer } from './peer.ts';

export const MAX_DATAGRAM: number = 64 * 1024;

/** One datagram, as a listener delivers it. */
export interface DatagramSource {
  readonly data: Buffer;
  readonly truncated?: boolean;
  localAddress(): Address | undefined;
  peerAddress(): Address | undefined;
  reply(data: Uint8Array): void;
}

/**
 * One message and its way back.
 *
 * @example
 * override processDatagram(datagram: Datagram) {
 *   datagram.reply(`${datagram.data.length} bytes from ${datagram.peerAddr}`);
 * }
 */
export class Datagram extends Peer {
  /** Yours to keep. */
  readonly data: Buffer;
  readonly #source: DatagramSource;
  #far: Address | undefined;

  /** @internal */
  constructor(source: DatagramSource) {
    super();
    this.#source = source;
    this.data = source.data;
  }

  /** It was longer than `udpRecvLen`, and `data` is only its beginning. */
  get truncated(): boolean {
    return this.#source.truncated ?? false;
  }

  /** Sends one datagram back, from the address that this one came to. */
  reply(data: string | Uint8Array): void {
    const bytes = typeof data === 'string' ? Buffer.from(data) : data;
    if (!(bytes instanceof Uint8Array) || bytes.length > MAX_DATAGRAM) {
      throw new PortwrightError('ERR_INVALID_ARGUMENT', 'A reply is a string or bytes, of 64 KiB at most.');
    }
    counters.bytesSent += bytes.length;
    this.#source.reply(bytes);
  }

  get sockType(): number {
    return SOCK.DGRAM;
  }

  /** @internal */
  get near(): Address | undefined {
    return this.#source.localAddress();
  }

  /** @internal */
  get far(): Address | undefined {
    this.#far ??= this.#source.peerAddress();
    return this.#far;
  }
}
