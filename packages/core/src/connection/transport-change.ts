/** The ways in which an open channel gets another transport, with no byte lost. */

import type { Duplex } from 'node:stream';
import type { TLSSocket } from 'node:tls';
import type { Awaitable } from '../awaitable.ts';
import { PortwrightError, toError } from '../errors.ts';
import { BridgedStream } from '../transport/bridged-stream.ts';
import { scheduler } from '../transport/scheduler.ts';
import { bridge, DIRECT_TLS, type StartDirectTls } from '../transport/start-tls.ts';
import { asTlsSocket, StreamTransport } from '../transport/stream-transport.ts';
import type { Transport } from '../transport/transport.ts';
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

/** What puts a layer on a stream: a listener's `wrap`, or the function behind `startTls()`. */
export interface Wrap {
  (stream: Duplex): Awaitable<Duplex>;
  readonly [DIRECT_TLS]?: StartDirectTls | undefined;
}

/**
 * Puts a layer such as TLS under the connection. Writes that are made meanwhile wait for it. Returns the description of
 * the session, if the layer is TLS.
 */
export async function addLayer(
  channel: Channel,
  wrap: Wrap,
  unread: 'kept' | 'discarded',
): Promise<TLSSocket | undefined> {
  const direct = wrap[DIRECT_TLS];
  const stream = toStream(channel, direct && bridge);
  if (unread === 'discarded') while (stream.readableLength > 0) stream.read();
  const below = channel.transport;
  const endpoints = { local: below.localAddress(), peer: below.peerAddress() };
  below.sink = undefined;
  const transportOver = (layered: Duplex): Transport => {
    layered.once('close', () => stream.destroy());
    return new StreamTransport(layered, endpoints, below);
  };
  try {
    if (!direct || !(stream instanceof BridgedStream)) {
      const layered = await wrap(stream);
      continueOn(channel, transportOver(layered));
      return asTlsSocket(layered);
    }
    // A transport reports the end of its input only once.
    if (channel.state.name === 'open' && channel.state.input === 'ended') stream.onEnd();
    const result = await direct(stream);
    if ('fallback' in result) channel.observer?.onTlsFallback?.(result.fallback);
    continueOn(channel, 'fallback' in result ? transportOver(result.tls) : result.transport);
    return result.tls;
  } catch (error) {
    channel.destroy(toError(error));
    throw markAsOwn(channel.reader, error);
  }
}

function continueOn(channel: Channel, transport: Transport): void {
  channel.useTransport(transport);
  if (isFinal(channel.state)) transport.close();
  else channel.onWritable();
}

function toStream(channel: Channel, convert?: typeof bridge): Duplex {
  const { reader, writer } = channel;
  writer.flush();
  if (!reader.inRead) scheduler().reads.deliverNow(channel.transport);
  if (channel.state.name !== 'open') throw channel.closedError();
  if (reader.inRead || channel.streamView) {
    throw new PortwrightError('ERR_STATE', 'The connection is being read. Let that read finish first.');
  }
  const unread = reader.buffer.take();
  const { stream, transport } = convert?.(channel.transport, unread) ?? channel.transport.toStream(unread);
  channel.useTransport(transport);
  const unsent = writer.takeUnsent();
  if (unsent.length > 0) stream.write(unsent);
  return stream;
}
