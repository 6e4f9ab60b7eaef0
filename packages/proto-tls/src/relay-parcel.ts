/**
 * How TLS moves. Node cannot export a session, so the worker that did the handshake keeps it, and relays the plaintext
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
  type Transport,
} from '@portwright/core';
import { Relay } from './relay.ts';
import { asRecordedTls, type TlsDetails, tlsDetailsOf } from './tls-details.ts';

const FORMAT: Format = { kind: 'tls-relay', version: 1 };

/** Returns undefined for a stream that is not a TLS socket. */
export function exportTls(
  stream: Duplex,
  transport: Transport,
  host: ExportHost,
): ExportedPart[] | undefined {
  const socket = asTlsSocket(stream);
  if (!socket) return undefined;
  const pair = host.pair();
  const commit: ExportedPart['commit'] = ({ inputEnded, details }) => {
    const recorded = tlsDetailsOf(socket);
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
    details.tls = asRecordedTls(state as TlsDetails);
    // This layer changes no bytes, so it needs no transport of its own. It only adds itself to the next export.
    const exportBelow = below[EXPORT]?.bind(below);
    below[EXPORT] = (host) => exportBelow?.(host)?.concat({ ...FORMAT, commit: () => state });
    return below;
  },
};
