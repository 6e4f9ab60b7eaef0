/** Only the options and these stand-ins are loaded with the package. The rest is loaded for the first port or dial. */

import {
  type Importer,
  type Protocol,
  type SocketDriver,
  UPGRADE,
  type UpgradeDialled,
} from '@portwright/core';
import { WEBSOCKET_FORMAT } from './format.ts';
import type { WsOptions } from './options.ts';

export { wsDialOptions, wsOptions } from './options.ts';

let loaded: typeof import('./protocol.ts') | undefined;

async function load(): Promise<NonNullable<typeof loaded>> {
  loaded ??= await import('./protocol.ts');
  return loaded;
}

/** What WebSocket runs on: a plain stream socket, or TLS. */
export interface Below<Options> {
  driver: SocketDriver<Options>;
  dial: NonNullable<Protocol['dial']>;
  /** For `wss`: makes the server's side of the TLS handshake. */
  acceptor?: import('./listener.ts').MakeAcceptor<Options>;
}

export function wsProtocol<Options extends WsOptions>({
  driver,
  dial,
  acceptor,
}: Below<Options>): Protocol<Options> {
  const upgrade: UpgradeDialled = async (...args) => (await load()).requestUpgrade(...args);
  const protocol: Protocol<Options> = {
    object: async (info, server) => (await load()).makeListener(info, server, driver, acceptor),
    dial,
  };
  return Object.assign(protocol, { [UPGRADE]: upgrade });
}

export const webSocketImporter: Importer = {
  ...WEBSOCKET_FORMAT,
  load,
  import(...args) {
    if (!loaded) throw new Error('the code for WebSockets has not been loaded');
    return loaded.importLayer(...args);
  },
};
