/** What the rest of Portwright may do with a connection, beyond its public members. Moves are in handover.ts. */

import type { Duplex, Readable, Writable } from 'node:stream';
import type { TLSSocket } from 'node:tls';
import type { Awaitable } from '../awaitable.ts';
import { tenths } from '../clock.ts';
import { PortwrightError } from '../errors.ts';
import type { CloseOptions } from '../transport/message-layer.ts';
import type { ReadBuffer } from '../transport/read-buffer.ts';
import { DIRECT_TLS } from '../transport/start-tls.ts';
import { joinStreams, StreamTransport } from '../transport/stream-transport.ts';
import type { Transport } from '../transport/transport.ts';
import { CHANNEL } from './channel.ts';
import { isFinal } from './channel-state.ts';
import { Connection, REMEMBER_ADDRESSES } from './connection.ts';
import { limitsFrom } from './limits.ts';
import { boundsOf, type ReadOptions } from './read-bounds.ts';
import type { Decoder } from './reader.ts';
import type { SharedText } from './shared-text.ts';
import type { TopicQueue } from './topic-queue.ts';
import { addLayer, type Wrap } from './transport-change.ts';

/** Makes a connection over two streams, such as a child's stdout and stdin. */
export function connectionOver(readable: Readable, writable: Writable): Connection {
  const connection = new Connection(new StreamTransport(joinStreams(readable, writable)), limitsFrom({}));
  connection.fullDuplex = true;
  return connection;
}

/**
 * Makes a connection whose output has no limit, for code of ours that bounds it by itself. With `inputEnded`, the
 * transport has already reported the end of its input to an earlier connection.
 */
export function internalLink(transport: Transport, { inputEnded = false } = {}): Connection {
  const link = new Connection(transport, { ...limitsFrom({}), maxWriteBytes: Infinity });
  link.fullDuplex = true;
  if (inputEnded) link[CHANNEL].onEnd();
  return link;
}

/** Lets input arrive before the first read, so that a peer's reset is noticed. */
export function startReceiving(connection: Connection): void {
  connection[CHANNEL].transport.resume();
}

export function readWith<T>(connection: Connection, decoder: Decoder<T>): Promise<T> {
  return connection[CHANNEL].reader.pull(decoder);
}

/** Waits for a line, or for its first `limit` bytes, and leaves it unread. Returns null if the input ends first. */
export function peekLine(
  connection: Connection,
  limit: number,
  options: ReadOptions,
): Promise<string | null> {
  const decode = (buffer: ReadBuffer, ended: boolean): string | null | undefined => {
    const start = buffer.peek(limit).toString('latin1');
    return start.length >= limit || start.includes('\n') ? start : ended ? null : undefined;
  };
  return connection[CHANNEL].pull({ decode }, true, boundsOf(options));
}

/** Writes a topic's message, whatever a program has put in the place of the connection's `write`. */
export function writeMessage(connection: Connection, data: string | Uint8Array): void {
  connection[CHANNEL].write(data);
}

/** Writes a text that other connections get too. Returns false, and writes nothing, if it cannot be shared. */
export function writeShared(connection: Connection, shared: SharedText): boolean {
  return connection[CHANNEL].writeShared(shared);
}

/** Returns undefined unless the connection's subscriptions call back. */
export function topicQueueOf(connection: Connection): TopicQueue | undefined {
  return connection[CHANNEL].topicQueue;
}

/** Settles when the connection is not congested. */
export function roomIn(connection: Connection): Promise<void> {
  return connection[CHANNEL].writer.room();
}

/** Puts a listener's layer under the connection, and returns the description of the session if that layer is TLS. */
export function wrapConnection(
  connection: Connection,
  listener: { wrap?: Wrap },
): Promise<TLSSocket | undefined> {
  const wrap = (stream: Duplex): Awaitable<Duplex> => listener.wrap?.(stream) ?? stream;
  return addLayer(
    connection[CHANNEL],
    Object.assign(wrap, { [DIRECT_TLS]: listener.wrap?.[DIRECT_TLS] }),
    'kept',
  );
}

/** As `close()`, without the promise. */
export function beginClose(connection: Connection): void {
  connection[CHANNEL].close();
}

/** As `destroy()`, for a server that is going away. */
export function cutOff(connection: Connection): void {
  connection[CHANNEL].cutOff(new PortwrightError('ERR_CONNECTION_CLOSED', 'The connection was destroyed.'));
}

/** As `destroy()`, with the error that reads and `closed` are to report. */
export function failConnection(connection: Connection, error: Error): void {
  connection[CHANNEL].destroy(error);
}

/** As `failConnection`, but the peer first gets what its transport takes at once. A WebSocket's is told the code. */
export function expel(connection: Connection, error: Error, close: CloseOptions): void {
  const channel = connection[CHANNEL];
  channel.layer?.setClose(close);
  channel.writer.flush();
  channel.cutOff(error);
}

/** Asks the kernel for all that the connection's accessors may need once its descriptor is closed. */
export function rememberAddresses(connection: Connection): void {
  connection[REMEMBER_ADDRESSES]();
}

/** Whether it has closed, failed or moved. */
export function isClosed(connection: Connection): boolean {
  return isFinal(connection[CHANNEL].state);
}

/** Whether the error came from this connection, and not from another one or from the program. */
export function raisedBy(connection: Connection, error: Error): boolean {
  return connection[CHANNEL].raised(error);
}

export function unsentBytes(connection: Connection): number {
  return connection[CHANNEL].writer.unsent;
}

export function sentBytes(connection: Connection): number {
  return connection[CHANNEL].bytesSent;
}

export function receivedBytes(connection: Connection): number {
  return connection[CHANNEL].bytesReceived;
}

export function idleSeconds(connection: Connection): number {
  return (tenths() - connection[CHANNEL].activeAt) / 10;
}

/** Returns the pid of the worker that relays the connection, if one does. */
export function relayPidOf(connection: Connection): number | undefined {
  return connection[CHANNEL].relay?.pid;
}

/** Hands what has been written to the kernel now, and not at the end of the turn. */
export function flushNow(connection: Connection): void {
  connection[CHANNEL].writer.flush();
}

/** Whether the program has taken none of the peer's input, so that the peer cannot have caused its error. */
export function hasTakenNoInput(connection: Connection): boolean {
  const { streamView, bytesReceived, reader } = connection[CHANNEL];
  return !streamView && reader.buffer.length === bytesReceived;
}

/**
 * For a connection that has closed. If the peer ended it, its last input may have yet to reach the handler. Then this returns
 * a promise that settles when the handler has returned.
 */
export function lastInputHandled(connection: Connection): Promise<void> | undefined {
  const { state, reader, observer } = connection[CHANNEL];
  if (state.name !== 'closed') return undefined;
  // Only the error for a connection that was lost has a cause.
  const mayHaveInput = state.error ? state.error.cause !== undefined : reader.buffer.length > 0;
  return mayHaveInput ? observer?.handled?.() : undefined;
}

/** Returns whoever accepted or dialled the connection. */
export function ownerOf(connection: Connection): object | undefined {
  return connection[CHANNEL].observer;
}
