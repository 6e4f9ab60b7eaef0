import * as core from '@portwright/core';
import type { ProtocolHost, ProtocolOptions } from './options.ts';
import { anySocketDriver } from './preset.ts';

/**
 * A listener on a kernel socket, set up as tcp, udp or unix would be, whichever fits its address and type.
 *
 * @example
 * const protocol: Protocol = { object: (info, server) => new SocketListener(info, server, 'stream') };
 */
export class SocketListener extends core.SocketListener<ProtocolOptions> {
  declare protected readonly server: ProtocolHost;

  constructor(info: core.PortInfo, server: ProtocolHost, type: core.SocketType = 'stream') {
    super(info, server, type, anySocketDriver);
  }

  /** @internal The bundled protocols' listeners extend the class below this one, and count as instances too. */
  static override [Symbol.hasInstance](value: unknown): boolean {
    // biome-ignore lint/complexity/noThisInStatic: `this` is the class being asked about, which may be a subclass
    const kind = this === SocketListener ? core.SocketListener : this;
    return Function.prototype[Symbol.hasInstance].call(kind, value);
  }
}
