/** OpenSSL does the whole handshake, through node:tls. The record layer then takes the connection over, if it can. */

import type { TLSSocket } from 'node:tls';
import { type BridgedStream, type DirectTlsResult, messageOf, NO_BYTES } from '@portwright/core';
import { handshakeError } from '../context.ts';
import type { Handshake, Role } from '../handshake.ts';
import { type TlsDetails, tlsDetailsOf } from '../tls-details.ts';
import { fragmentLimitIn } from './fragment-limit.ts';
import { HandshakeTap } from './handshake-tap.ts';
import { initialState, RecordLayer } from './record-layer.ts';
import { RecordTransport } from './record-transport.ts';
import { DirectSession, suiteIn } from './session.ts';
import { sessionKeysOf } from './session-keys.ts';
import { MAX_CONTENT_BYTES } from './wire.ts';

export async function startDirect(
  stream: BridgedStream,
  role: Role,
  handshake: Handshake,
): Promise<DirectTlsResult> {
  const below = stream.transport;
  if (!below || stream.hasInputEnded) throw handshakeError('the connection closed');
  const tap = new HandshakeTap(stream);
  try {
    const socket = await handshake(stream, tap);
    await outputSent(socket);
    if (socket.destroyed || stream.destroyed) throw handshakeError('the connection closed');
    let session: DirectSession;
    try {
      session = sessionOf(socket, role, tap);
    } catch (error) {
      tap.remove();
      return { tls: socket, fallback: messageOf(error) };
    }
    // From here on, nothing that OpenSSL writes can reach the peer.
    const { end, ...inFlight } = tap.release();
    socket.destroy();
    return {
      tls: session.describe(),
      transport: new RecordTransport(below, session, inFlight, end),
    };
  } finally {
    tap.transcript.keyLog.wipe();
  }
}

/**
 * The handshake is reported as done before the session tickets, or the last Finished, have been written. The callback of
 * an empty write comes after them. It does not wait for the peer, because no write does while the stream has a tap.
 */
function outputSent(socket: TLSSocket): Promise<unknown> {
  return new Promise((resolve) => socket.once('close', resolve).write(NO_BYTES, resolve));
}

/** Throws if the connection has to stay on node:tls. */
function sessionOf(socket: TLSSocket, role: Role, tap: HandshakeTap): DirectSession {
  const details: TlsDetails = tlsDetailsOf(socket);
  const suite = suiteIn(details);
  if (!suite) throw new Error(`it uses ${socket.getCipher().name} in ${socket.getProtocol()}`);
  if (!tap.hasFollowedRecords || socket.bytesRead > 0)
    throw new Error('OpenSSL has read beyond the handshake');
  // A client of node:tls never asks for smaller records.
  const state = initialState(role, role === 'server' ? fragmentLimitOf(socket) : MAX_CONTENT_BYTES);
  const { read, write, exporter } = sessionKeysOf(suite, role, tap.transcript);
  return new DirectSession(new RecordLayer(read, write, state), exporter, details);
}

function fragmentLimitOf(socket: TLSSocket): number {
  const encoded = socket.getSession();
  try {
    return fragmentLimitIn(encoded);
  } finally {
    // The encoded session holds a secret too.
    encoded?.fill(0);
  }
}
