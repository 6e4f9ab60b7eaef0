import { PortwrightError, quote } from '../errors.ts';
import type { Message } from '../transport/message-layer.ts';
import type { ReadBuffer } from '../transport/read-buffer.ts';
import { CHANNEL, type Channel, type ChannelHolder } from './channel.ts';
import type { FrameOptions } from './frames.ts';
import { type MessageDecoder, MessageLoop, type Messages } from './messages.ts';
import { boundsOf, type ReadBounds } from './read-bounds.ts';
import type { Decoder, Reader } from './reader.ts';
import { Skipping } from './skipping.ts';

/** Takes the messages of a layer, or the datagrams of a framed transport. */
export class WholeMessageDecoder implements MessageDecoder<Message> {
  readonly takesMessages = true;
  readonly #reader: Reader;
  /** Set if the read has a limit of its own, beside the connection's. */
  readonly #limit: { bytes: number; skipping: Skipping } | undefined;

  constructor(channel: Channel, options?: FrameOptions) {
    const bytes = options?.maxBytes;
    if (bytes !== undefined && !(bytes >= 0))
      throw new PortwrightError('ERR_INVALID_ARGUMENT', `maxBytes must be a number, not ${quote(bytes)}.`);
    this.#reader = channel.reader;
    this.#limit = bytes === undefined ? undefined : { bytes, skipping: new Skipping(channel, options) };
  }

  takeQuickly(buffer: ReadBuffer): Message | undefined {
    return buffer.length === 0 && this.#limit === undefined ? this.#reader.layer?.takeQuickly() : undefined;
  }

  decode(buffer: ReadBuffer, ended: boolean): IteratorResult<Message> | undefined {
    for (let value = this.#take(buffer); value !== undefined; value = this.#take(buffer)) {
      const limit = this.#limit;
      if (!limit || Buffer.byteLength(value) <= limit.bytes) return { value, done: false };
      if (!limit.skipping.oversize)
        throw new PortwrightError(
          'ERR_READ_LIMIT',
          `A message has more than ${limit.bytes} bytes. Raise maxBytes to take it.`,
        );
      limit.skipping.skippedRecord(limit.bytes);
    }
    return ended ? { value: undefined, done: true } : undefined;
  }

  #take(buffer: ReadBuffer): Message | undefined {
    const { layer } = this.#reader;
    // This is a datagram, or what a read of bytes has left of a message.
    if (buffer.length > 0) return layer?.tookText ? buffer.take().toString() : buffer.take();
    return layer ? layer.take() : this.#reader.takeEmptyDatagram();
  }
}

/** As `eachChunk`, for whole messages. */
export function eachMessage(channel: Channel, take: (message: Message) => boolean): Decoder<boolean> {
  const messages = new WholeMessageDecoder(channel);
  return {
    takesMessages: true,
    decode(buffer, ended) {
      for (let next = messages.decode(buffer, ended); next; next = messages.decode(buffer, ended))
        if (next.done || !take(next.value)) return !next.done;
      return undefined;
    },
  };
}

export function carriesMessages({ layer, transport }: Channel): boolean {
  return layer !== undefined || transport.framed;
}

/** A connection's messages, as its protocol bounds them. */
export class WholeMessages implements Messages<Message> {
  readonly #connection: ChannelHolder;
  readonly #decoder: WholeMessageDecoder;
  readonly #bounds: ReadBounds | undefined;

  constructor(connection: ChannelHolder, options: FrameOptions | undefined) {
    if (!carriesMessages(connection[CHANNEL])) {
      const message =
        'This connection is a stream of bytes, and has no messages of its own. Read it with lines() or frames().';
      throw new PortwrightError('ERR_STATE', message);
    }
    this.#connection = connection;
    this.#decoder = new WholeMessageDecoder(connection[CHANNEL], options);
    this.#bounds = boundsOf(options);
  }

  next(): Promise<IteratorResult<Message>> {
    const channel = this.#connection[CHANNEL];
    const isFast = channel.reader.allowsFastPath && !channel.writer.blocked && this.#bounds === undefined;
    const value = isFast ? this.#decoder.takeQuickly(channel.reader.buffer) : undefined;
    if (value !== undefined) return Promise.resolve({ value, done: false });
    return channel.pull(this.#decoder, this.#connection.fullDuplex, this.#bounds);
  }

  forEach(callback: (message: Message) => unknown): Promise<void> {
    return new MessageLoop(this.#connection, this.#decoder, this.#bounds, callback).start();
  }

  [Symbol.asyncIterator](): this {
    return this;
  }
}
