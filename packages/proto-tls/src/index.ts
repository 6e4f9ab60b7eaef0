import type { Duplex } from 'node:stream';
import { type Protocol, SocketListener, TlsAcceptor } from '@portwright/core';

class TlsListener extends SocketListener {
  readonly #acceptor = new TlsAcceptor(this.options);

  wrap(stream: Duplex): Promise<Duplex> {
    return this.#acceptor.secure(stream);
  }
}

export const tls: Protocol = { object: (info, server) => new TlsListener(info, server, 'stream') };
