/** What comes before the accept hooks on a listener with layers: the PROXY header, TLS, and the request for an upgrade. */

import { receivedBytes, wrapConnection } from '../connection/control.ts';
import { isOpen } from '../connection/handover.ts';
import { layerOf, type Upgrader, upgraderOf } from '../connection/upgrade.ts';
import type { Refusal } from '../counters.ts';
import { messageOf } from '../errors.ts';
import { type AccessControl, readProxyHeader } from './access-control.ts';
import type { ClientConfig, Session, SessionOwner } from './session.ts';

/**
 * Undefined admits the client. `gone` means that its PROXY header or its handshake failed, and then no hook is called
 * for it.
 */
export type Admission = Refusal | 'gone' | undefined;

export function hasHandshakes({ listener, settings }: ClientConfig): boolean {
  return Boolean(settings.proxyProtocol || listener?.wrap || upgraderOf(listener));
}

/** The access rules are applied as soon as the client's real address is known. */
export async function checkThroughHandshakes(
  session: Session,
  access: AccessControl,
  owner: SessionOwner,
): Promise<Admission> {
  const { client } = session;
  const { listener, settings } = session.config;
  const upgrader = upgraderOf(listener);
  let stage: Refusal = 'refusedByProxy';
  try {
    if (settings.proxyProtocol) await readProxyHeader(client, settings);
    const isForwarded = upgrader?.trustsProxy(client) === true;
    const refusal = isForwarded ? undefined : await access.enter(session);
    if (!listener?.wrap && !upgrader) return refusal;
    stage = refusal ?? 'refusedByHandshake';
    const getsGoodbye =
      refusal === 'refusedByLimit' && !upgrader && owner.limitGoodbye?.allowsHandshake(client);
    // No hook may write in the clear to a client that expects a layer.
    if (refusal && !getsGoodbye) client.destroy();
    else if (listener?.wrap) client.tls = await wrapConnection(client, listener);
    return upgrader && !refusal
      ? await upgrade(session, upgrader, isForwarded ? access : undefined, owner)
      : refusal;
  } catch (error) {
    if (stage === 'refusedByLimit') return stage;
    owner.reporter.refused(client, stage, messageOf(error));
    // An upgrader that has answered with a refusal is closing the connection itself.
    if (isOpen(client)) client.destroy();
    return 'gone';
  }
}

/** `laterAccess` is given if the request names the client, so that the rules have had to wait for it. */
async function upgrade(
  session: Session,
  upgrader: Upgrader,
  laterAccess: AccessControl | undefined,
  owner: SessionOwner,
): Promise<Admission> {
  const { client } = session;
  session.receivedBeforeRequest = receivedBytes(client);
  const other = await upgrader.readRequest(client);
  session.receivedBeforeRequest = undefined;
  const refusal = laterAccess && (await laterAccess.enter(session));
  if (owner.phase === 'closing') layerOf(client)?.goAway();
  if (!other) return refusal;
  if (refusal) owner.reportRefusal(client, refusal);
  await other.answer(refusal === undefined).catch((error) => owner.reporter.failed(client, error));
  return 'gone';
}
