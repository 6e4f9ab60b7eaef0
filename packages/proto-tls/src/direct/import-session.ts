import type { LayerDetails, Parcel, Transport } from '@portwright/core';
import { RecordTransport } from './record-transport.ts';
import { DirectSession } from './session.ts';

/** If this throws, the caller closes the socket, and nothing has been written to it. */
export function importSession(
  parcel: Parcel,
  below: Transport | undefined,
  details: LayerDetails,
): Transport {
  const { session, inFlight } = DirectSession.fromParcel(parcel);
  if (!below) {
    session.wipe();
    throw new Error('a TLS session came without its socket');
  }
  details.tls = session.describe();
  return new RecordTransport(below, session, inFlight);
}
