/** The two ways in which TLS is put on a connection. Core implements neither. */

import type { Duplex } from 'node:stream';
import type { TLSSocket } from 'node:tls';
import { BridgedStream } from './bridged-stream.ts';
import { StreamTransport } from './stream-transport.ts';
import type { Transport } from './transport.ts';

/** A symbol, because a user's listener may have a `wrap` with members of its own. */
export const DIRECT_TLS: unique symbol = Symbol('directTls');

/** Runs one side of a handshake. The result takes the stream's place. */
export interface StartTls {
  (stream: Duplex): Promise<TLSSocket>;
  /** If it has this form, that is used instead. */
  readonly [DIRECT_TLS]?: StartDirectTls | undefined;
}

/** Runs one side of a handshake, and then takes the transport from under the stream if it can. */
export type StartDirectTls = (stream: BridgedStream) => Promise<DirectTlsResult>;

export type DirectTlsResult =
  /** `tls` only describes the session. */
  | { tls: TLSSocket; transport: Transport }
  /** `tls` takes the stream's place after all, for this reason. */
  | { tls: TLSSocket; fallback: string };

export function describeFallback(reason: string): string {
  return `A TLS connection stays on node:tls, although sslRecordLayer is direct, because ${reason}.`;
}

/** As `transport.toStream`, but the transport lives on under the stream. */
export function bridge(
  transport: Transport,
  unread: Buffer,
): { stream: BridgedStream; transport: Transport } {
  const stream = new BridgedStream(transport);
  if (unread.length > 0) stream.push(unread);
  const endpoints = { local: transport.localAddress(), peer: transport.peerAddress() };
  return { stream, transport: new StreamTransport(stream, endpoints, transport) };
}
