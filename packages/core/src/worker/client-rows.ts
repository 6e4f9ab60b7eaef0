/** A worker's answer to `portwright connections` and `portwright disconnect`. */

import { setImmediate as nextTurn } from 'node:timers/promises';
import { clientMatcher } from '../access/client-matcher.ts';
import {
  idleSeconds,
  isClosed,
  receivedBytes,
  relayPidOf,
  sentBytes,
  unsentBytes,
} from '../connection/control.ts';
import type { Session } from '../dispatch/session.ts';
import { textOf } from '../errors.ts';
import type { ClientRow, SupervisorMessage } from '../generation/messages.ts';
import type { SupervisorLink } from './supervisor-link.ts';

/** Other work gets a turn after this many rows. */
const ROWS_AT_ONCE = 250;
const MAX_LABEL_LENGTH = 200;

function rowOf({ id, client, config, age }: Session): ClientRow {
  const { label } = client;
  return {
    id,
    peer: client.peer,
    address: client.peerAddr,
    listener:
      typeof config.listener?.name === 'string' ? config.listener.name : (config.listener?.show() ?? ''),
    age,
    idle: idleSeconds(client),
    received: receivedBytes(client),
    sent: sentBytes(client),
    unsent: unsentBytes(client),
    label: label === undefined ? undefined : textOf(label).slice(0, MAX_LABEL_LENGTH),
    relay: relayPidOf(client),
  };
}

export async function reportClients(
  sessions: Session[],
  { request, disconnect, ids }: Extract<SupervisorMessage, { type: 'clients' }>,
  supervisor: SupervisorLink,
): Promise<void> {
  const wanted = ids && new Set(ids);
  const matches =
    disconnect === undefined
      ? () => true
      : wanted
        ? ({ id }: ClientRow) => wanted.has(id)
        : clientMatcher(disconnect);
  do {
    const rows = sessions.splice(0, ROWS_AT_ONCE).flatMap((session) => {
      const row = isClosed(session.client) ? undefined : rowOf(session);
      if (!row || !matches(row)) return [];
      if (disconnect !== undefined) session.client.destroy();
      return row;
    });
    supervisor.send({ type: 'clients', request, rows, last: sessions.length === 0 });
    await supervisor.flush();
    await nextTurn();
  } while (sessions.length > 0);
}
