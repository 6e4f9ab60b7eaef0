/** The ways in which an open channel gets another transport, with no byte lost. */

import type { Duplex } from 'node:stream';
import { PortwrightError, toError } from '../errors.ts';
import { MemoryTransport } from '../transport/memory-transport.ts';
import { deliverNow } from '../transport/read-batch.ts';
import { StreamTransport } from '../transport/stream-transport.ts';
import { isBatched, type Transport } from '../transport/transport.ts';
import type { Channel } from './channel.ts';
import { StreamView } from './stream-view.ts';

export interface Detached {
  transport: Transport;
  unread: Buffer;
  unsent: Buffer;
  inputEnded: boolean;
  outputEnded: boolean;
}

/**
 * Closes a channel as far as its user can tell, but leaves the transport open for another. Undefined if it has failed
 * first. Its addresses cannot be asked for afterwards.
 */
export function detach(channel: Channel): Detached | undefined {
  const { transport } = channel;
  if (isBatched(transport)) deliverNow(transport);
  const unsent = channel.writer.hold();
  if (channel.state !== 'open') return undefined;
  const error = new PortwrightError('ERR_CONNECTION_MOVED', 'The connection has moved to another worker.');
  const ends = { inputEnded: channel.peerEnded, outputEnded: channel.output !== 'open' };
  transport.pause();
  transport.sink = undefined;
  adopt(channel, new MemoryTransport({}));
  const unread = channel.reader.surrender(error);
  channel.destroy(error);
  return { transport, unread, unsent, ...ends };
}

export function openStreamView(channel: Channel): Duplex {
  if (channel.streamView) return channel.streamView.stream;
  const stream = toStream(channel);
  channel.streamView = new StreamView(stream, channel);
  channel.writer.unblock();
  channel.reader.finish(
    new PortwrightError('ERR_STATE', 'This connection is now read through its stream().'),
  );
  channel.setIdleTimeout(channel.idleSeconds);
  return stream;
}

/** Puts a layer such as TLS under the connection. Writes made meanwhile wait for it. */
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
    adopt(channel, new StreamTransport(layered, endpoints, below));
    layered.once('close', () => stream.destroy());
    if (channel.isClosed) layered.destroy();
    else channel.onWritable();
    return layered;
  } catch (error) {
    channel.destroy(toError(error));
    throw error;
  }
}

function toStream(channel: Channel): Duplex {
  const { reader, writer } = channel;
  writer.flush();
  if (isBatched(channel.transport) && !reader.busy) deliverNow(channel.transport);
  if (channel.state !== 'open') throw channel.closedError();
  if (reader.busy || channel.streamView) {
    throw new PortwrightError('ERR_STATE', 'The connection is being read. Let that read finish first.');
  }
  const { stream, transport } = channel.transport.toStream(reader.buffer.take());
  adopt(channel, transport);
  const unsent = writer.hold();
  if (unsent.length > 0) stream.write(unsent);
  return stream;
}

function adopt(channel: Channel, transport: Transport): void {
  channel.transport = transport;
  channel.reader.transport = transport;
  channel.writer.transport = transport;
  transport.sink = channel;
}
