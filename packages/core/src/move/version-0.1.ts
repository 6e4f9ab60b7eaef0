/**
 * Moves to and from workers of Portwright 0.1, which know no parcels. Such a worker sends no `hello`. Its offers have
 * one descriptor each, and its commit has one flat record for each connection. It writes messages and states in V8's
 * format.
 */

import { CONNECTION_FORMAT, type ConnectionState } from '../connection/handover.ts';
import { type Format, SOCKET_FORMAT, sameFormat } from '../transport/parcel.ts';
import type { MovedConnection, Offer } from './messages.ts';

const TLS_RELAY_FORMAT: Format = { kind: 'tls-relay', version: 1 };

/** All that such a worker understands. */
export const FORMATS_OF_0_1: readonly Format[] = [SOCKET_FORMAT, TLS_RELAY_FORMAT, CONNECTION_FORMAT];

/** The record also has every field of the connection parcel's state. */
interface FlatRecord {
  id: string;
  age: number;
  /** The state of the TLS relay's parcel, if there is one. */
  tls?: unknown;
  /** These two are bytes as Latin-1 text. */
  unread?: string;
  unsent?: string;
}

/** The result also has `parcels`, so that it is still a valid record, but they are empty. */
export function flatten({ id, age, parcels }: MovedConnection): MovedConnection & FlatRecord {
  const stateOf = (format: Format): unknown => parcels.find((parcel) => sameFormat(parcel, format))?.state;
  const own: ConnectionState = Object(stateOf(CONNECTION_FORMAT));
  const [unread, unsent] = [own.unread.toString('latin1'), own.unsent.toString('latin1')];
  return { ...own, unread, unsent, id, age, tls: stateOf(TLS_RELAY_FORMAT), parcels: [] };
}

/** Returns a record of either form as one with parcels. */
export function withParcels(record: Partial<MovedConnection> & FlatRecord): MovedConnection {
  const { id, age, tls, parcels } = record;
  if (parcels?.length) return { ...record, parcels };
  const [unread, unsent] = [record.unread, record.unsent].map((text = '') => Buffer.from(text, 'latin1'));
  return {
    id,
    age,
    parcels: [
      { ...SOCKET_FORMAT, descriptors: 1, state: undefined },
      ...(tls ? [{ ...TLS_RELAY_FORMAT, descriptors: 0, state: tls }] : []),
      { ...CONNECTION_FORMAT, descriptors: 0, state: { ...record, unread, unsent } },
    ],
  };
}

/** Returns an offer of either form as one that names its formats and descriptors. */
export function withFormats(offer: Omit<Offer, 'formats' | 'descriptors'>): Offer {
  return { formats: [...FORMATS_OF_0_1], descriptors: 1, ...offer };
}
