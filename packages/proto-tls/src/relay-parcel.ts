/**
 * How a session of node:tls moves. Node cannot export a session, so the worker that did the handshake keeps it, and relays the plaintext
 * through a pair. What moves is the pair's far end, with a record of the session as a layer on top.
 */

import type { Duplex } from 'node:stream';
import {
  asTlsSocket,
  EXPORT,
  type ExportableTransport,
  type ExportedPart,
  type ExportHost,
  type Format,
  type Importer,
  queryFor,
  type Transport,
} from '@portwright/core';
import { Relay } from './relay.ts';
import { asRecordedTls, type TlsDetails, tlsDetailsOf } from './tls-details.ts';

const FORMAT: Format = { kind: 'tls-relay', version: 1 };

interface RelayState extends TlsDetails {
  /** These two name the socket under the TLS layer and its process. A relay of Portwright 0.1 sends neither. */
  socket?: Buffer | undefined;
  pid?: number | undefined;
}

/** Returns undefined for a stream that is not a TLS socket. */
export function exportTls(
  stream: Duplex,
  transport: Transport,
  host: ExportHost,
): ExportedPart[] | undefined {
  const socket = asTlsSocket(stream);
  return socket && relayParts(() => tlsDetailsOf(socket), transport, host);
}

/** The parts of a transport that stays in this worker, behind a relay. */
export function relayParts(
  detailsOf: () => TlsDetails,
  transport: Transport,
  host: ExportHost,
): ExportedPart[] {
  const pair = host.pair();
  const commit: ExportedPart['commit'] = ({ inputEnded, details }) => {
    const recorded: RelayState = { ...detailsOf(), socket: queryFor(transport.fd), pid: process.pid };
    // The old handler must not reach the real socket any more.
    details.tls = asRecordedTls(recorded);
    host.addRelay(new Relay(transport, inputEnded, pair).ended);
    return recorded;
  };
  return [pair.far, { ...FORMAT, commit }];
}

export const relayImporter: Importer = {
  ...FORMAT,
  import({ state }, below: ExportableTransport | undefined, details) {
    if (!below) throw new Error('a TLS relay came without its socket');
    // The format says what the state is.
    const recorded = state as RelayState;
    details.tls = asRecordedTls(recorded);
    details.relay = { socket: recorded.socket, pid: recorded.pid };
    // This layer changes no bytes, so it needs no transport of its own. It only adds itself to the next export.
    const exportBelow = below[EXPORT]?.bind(below);
    below[EXPORT] = (host) => exportBelow?.(host)?.concat({ ...FORMAT, commit: () => state });
    return below;
  },
};
