import type { Duplex } from 'node:stream';
import {
  type Listener,
  listenerSettings,
  type PortInfo,
  type ProtocolHost,
  type Settings,
  type SocketDriver,
  SocketListener,
  servicesOf,
  UPGRADE,
} from '@portwright/core';
import type { WsOptions, WsSettings } from './options.ts';
import { ServerHandshake } from './server-handshake.ts';

/** Makes the server's side of TLS for a listener's settings. */
export type MakeAcceptor<Options> = (
  settings: Settings<unknown, Options>,
  server: ProtocolHost<Options>,
) => (stream: Duplex) => Promise<Duplex>;

/** A warning about origins comes at most this often, as any page on the web can cause one. */
const WARNING_MS = 10_000;

export function makeListener<Options extends WsOptions>(
  info: PortInfo,
  server: ProtocolHost<Options>,
  driver: SocketDriver<Options>,
  acceptor: MakeAcceptor<Options> | undefined,
): Listener {
  // A subclass's own option of the same name is not ours, but the port's is.
  const settings = listenerSettings(driver.options, servicesOf(server).builtIn(server.options), info, true);
  let quietUntil = 0;
  const warn = (message: string): void => {
    if (performance.now() < quietUntil) return;
    quietUntil = performance.now() + WARNING_MS;
    server.log.warn(message);
  };
  // `Options` includes ours, which TypeScript cannot see while it is a parameter.
  const handshake = new ServerHandshake(settings as unknown as WsSettings, warn);
  const listener = new SocketListener(info, server, 'stream', driver);
  return Object.assign(listener, { [UPGRADE]: handshake }, acceptor && { wrap: acceptor(settings, server) });
}
