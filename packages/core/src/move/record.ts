/** All that a connection takes with it, besides its socket. */

import type { ProxyHeader } from '../access/proxy-header.ts';
import { tenths } from '../clock.ts';
import type { SocketIdentity } from '../connection/connection.ts';
import { detach } from '../connection/transport-change.ts';
import type { Session } from '../dispatch/session.ts';
import { PortwrightError } from '../errors.ts';
import { v8 } from '../libraries.ts';
import type { Loan } from './link.ts';
import { asRecordedTls, type TlsDetails, tlsDetailsOf } from './tls-details.ts';

export const MAX_STATE_BYTES: number = 1024 * 1024;

export interface ConnectionRecord {
  id: string;
  state: Buffer;
  /** Latin-1, which clones much faster than an empty Buffer does. */
  unread: string;
  unsent: string;
  awaitsLineFeed: boolean;
  outputEnded: boolean;
  identity: SocketIdentity;
  proxy: ProxyHeader | undefined;
  tls: TlsDetails | undefined;
  peerName: string | undefined;
  label: string | undefined;
  fullDuplex: boolean;
  idleTimeout: number;
  /** In seconds. */
  age: number;
  idle: number;
  bytesSent: number;
  bytesReceived: number;
}

export function copyOfState(state: unknown): Buffer {
  const bytes = v8().serialize(state);
  if (bytes.length <= MAX_STATE_BYTES) return bytes;
  throw new PortwrightError(
    'ERR_INVALID_ARGUMENT',
    `it has ${bytes.length} bytes, and the limit is ${MAX_STATE_BYTES}`,
  );
}

/** Takes a connection from its handler. Undefined if it fails first. */
export function takeRecord(session: Session, state: Buffer, loan: Loan): ConnectionRecord | undefined {
  const { client } = session;
  const { channel, socketIdentity: identity } = client;
  const tls = client.tls && tlsDetailsOf(client.tls);
  const detached = detach(channel);
  if (!detached) return undefined;
  client.moved = true;
  client.tls = tls && asRecordedTls(tls);
  const record = {
    id: session.id,
    state,
    unread: detached.unread.toString('latin1'),
    unsent: detached.unsent.toString('latin1'),
    awaitsLineFeed: channel.reader.buffer.awaitsLineFeed === true,
    outputEnded: detached.outputEnded,
    identity,
    proxy: client.proxy,
    tls,
    peerName: client.peerName,
    label: typeof client.label === 'string' ? client.label : undefined,
    fullDuplex: Boolean(client.fullDuplex),
    idleTimeout: channel.idleSeconds,
    age: (tenths() - session.startedAt) / 10,
    idle: (tenths() - channel.activeAt) / 10,
    bytesSent: channel.bytesSent,
    bytesReceived: channel.bytesReceived,
  };
  loan.complete(detached);
  return record;
}

export function restoreRecord(session: Session, record: ConnectionRecord): void {
  const { client } = session;
  const { channel } = client;
  const { proxy, peerName, fullDuplex, bytesSent, bytesReceived, tls, label } = record;
  Object.assign(client, {
    proxy,
    peerName,
    fullDuplex,
    socketIdentity: record.identity,
    tls: tls && asRecordedTls(tls),
  });
  Object.assign(channel, { bytesSent, bytesReceived });
  if (label !== undefined) client.label = label;
  session.firstId = record.id;
  session.startedAt -= Math.round(record.age * 10);
  channel.continueIdle(record.idleTimeout, record.idle);
  if (record.unread) channel.reader.buffer.append(Buffer.from(record.unread, 'latin1'));
  if (record.awaitsLineFeed) channel.reader.buffer.awaitsLineFeed = true;
  if (record.unsent) client.write(Buffer.from(record.unsent, 'latin1'));
  if (record.outputEnded) client.end();
}
