import type { InPlaceEncoder } from '../framing/codec.ts';
import type { LateOutput, LayerHost, MessageLayer } from '../transport/message-layer.ts';
import type { Channel } from './channel.ts';
import { isFinal } from './channel-state.ts';
import { SMALL_OUTPUT } from './delivery.ts';
import { markAsOwn } from './own-errors.ts';

/** From now on, the channel carries messages. The layer's first input is `early`, and then what has not been read. */
export function addMessageLayer(channel: Channel, layer: MessageLayer, early: Buffer): void {
  const unread = Buffer.concat([early, channel.reader.buffer.take()]);
  attachLayer(channel, layer);
  channel.reader.restartForLayer();
  if (unread.length > 0) layer.receive(unread);
  const { state } = channel;
  if (isFinal(state)) layer.detach();
  else if (state.name === 'open' && state.input === 'ended') layer.receiveEnd();
}

export function attachLayer(channel: Channel, layer: MessageLayer): void {
  channel.layer = layer;
  channel.reader.layer = layer;
  channel.controlBytes = 0;
  layer.attach(new ChannelAsHost(channel));
}

class ChannelAsHost implements LayerHost {
  readonly #channel: Channel;

  constructor(channel: Channel) {
    this.#channel = channel;
  }

  get maxMessageBytes(): number {
    return this.#channel.limits.maxReadBytes;
  }

  get blocked(): boolean {
    return this.#channel.writer.blocked;
  }

  get inputPaused(): boolean {
    return this.#channel.reader.isFull;
  }

  write(bytes: Uint8Array): Promise<void> {
    return this.#channel.writer.write(bytes);
  }

  writeLate(output: LateOutput): boolean {
    return this.#channel.writer.writeLate(output);
  }

  writeInPlace(encoder: InPlaceEncoder, message: Uint8Array): boolean {
    return this.#channel.writer.extendWithFrame(encoder, message);
  }

  writeControl(bytes: Uint8Array): void {
    this.#channel.controlBytes += bytes.length;
    this.#channel.writer.write(bytes);
  }

  progressIfBehind(): number | undefined {
    const channel = this.#channel;
    return channel.bytesSent >= SMALL_OUTPUT ? channel.outputProgress() || undefined : undefined;
  }

  endInput(error?: Error): void {
    const { reader } = this.#channel;
    if (error) reader.finish(markAsOwn(reader, error));
    else this.#channel.endInput();
  }

  end(): void {
    this.#channel.end();
  }

  close(error: Error): void {
    this.#channel.observer?.onProtocolError?.(markAsOwn(this.#channel.reader, error));
    this.#channel.close();
  }

  destroy(error: Error): void {
    this.#channel.destroy(error);
  }

  released(): void {
    this.#channel.advance();
  }
}
