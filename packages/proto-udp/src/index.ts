import { type Protocol, SocketListener } from '@portwright/core';

class UdpListener extends SocketListener {
  override logConnect(): void {
    super.logConnect();
    if (this.direct || !['0.0.0.0', '::'].includes(this.host)) return;
    this.server.log.warn(
      `On the node engine, a reply from ${this.show()} may leave from another address than the request came to. Name each address.`,
    );
  }
}

export const udp: Protocol = { object: (info, server) => new UdpListener(info, server, 'dgram') };
