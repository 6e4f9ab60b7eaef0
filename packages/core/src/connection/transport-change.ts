/** The ways in which an open channel gets another transport, with no byte lost. */

import type { Duplex } from 'node:stream';
import { PortwrightError, toError } from '../errors.ts';
import { scheduler } from '../transport/scheduler.ts';
import { StreamTransport } from '../transport/stream-transport.ts';
import type { Channel } from './channel.ts';
import { isFinal } from './channel-state.ts';
import { streamThrough } from './channel-stream.ts';
import { markAsOwn } from './own-errors.ts';
import { StreamView } from './stream-view.ts';

export function openStreamView(channel: Channel): Duplex {
  if (channel.streamView) return channel.streamView.stream;
  if (channel.layer) {
    channel.streamView = new StreamView(streamThrough(channel));
    return channel.streamView.stream;
  }
  const stream = toStream(channel);
  channel.streamView = new StreamView(stream);
  channel.writer.unblock();
  channel.reader.finish(
    new PortwrightError('ERR_STATE', 'This connection is now read through its stream().'),
  );
  channel.setIdleTimeout(channel.idleTimeout);
  return stream;
}

/** Puts a layer such as TLS under the connection. Writes that are made meanwhile wait for it. */
export async function addLayer<T extends Duplex>(
  channel: Channel,
  wrap: (stream: Duplex) => T | Promise<T>,
): Promise<T> {
  const stream = toStream(channel);
  const below = channel.transport;
  const endpoints = { local: below.localAddress(), peer: below.peerAddress() };
  below.sink = undefined;
  try {
    const layered = await wrap(stream);
    channel.useTransport(new StreamTransport(layered, endpoints, below));
    layered.once('close', () => stream.destroy());
    if (isFinal(channel.state)) layered.destroy();
    else channel.onWritable();
    return layered;
  } catch (error) {
    channel.destroy(toError(error));
    throw markAsOwn(channel.reader, error);
  }
}

function toStream(channel: Channel): Duplex {
  const { reader, writer } = channel;
  writer.flush();
  if (!reader.inRead) scheduler().reads.deliverNow(channel.transport);
  if (channel.state.name !== 'open') throw channel.closedError();
  if (reader.inRead || channel.streamView) {
    throw new PortwrightError('ERR_STATE', 'The connection is being read. Let that read finish first.');
  }
  const { stream, transport } = channel.transport.toStream(reader.buffer.take());
  channel.useTransport(transport);
  const unsent = writer.takeUnsent();
  if (unsent.length > 0) stream.write(unsent);
  return stream;
}
