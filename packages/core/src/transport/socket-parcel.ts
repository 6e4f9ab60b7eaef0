/** A kernel socket as a parcel: one descriptor, and no state. */

import { SOCK } from '../sys/platform.ts';
import { closeSocket, openPair, sendBytes } from '../sys/socket.ts';
import type { Descriptor } from './descriptor.ts';
import { DirectTransport } from './direct-transport.ts';
import { type Importer, type Parcel, SOCKET_FORMAT, type TransportPair } from './parcel.ts';
import { SocketTransport } from './socket-transport.ts';
import { NO_BYTES } from './transport.ts';

function socketOf({ descriptors: [descriptor] }: Parcel): Descriptor {
  if (descriptor === undefined) throw new Error('a socket came without its descriptor');
  return descriptor;
}

export const socketImporter: Importer = {
  ...SOCKET_FORMAT,
  import(parcel) {
    const socket = socketOf(parcel);
    return typeof socket === 'number' ? DirectTransport.received(socket) : SocketTransport.received(socket);
  },
};

/** Takes the place of `socketImporter` in a server that has chosen the node engine. */
export const nodeSocketImporter: Importer = {
  ...SOCKET_FORMAT,
  import: (parcel) => SocketTransport.received(socketOf(parcel)),
};

/** A unix socket pair, whose far end moves as any socket does. */
export function socketTransportPair(): TransportPair {
  let [nearFd, farFd] = [-1, -1];
  let near: DirectTransport | undefined;
  return {
    far: {
      ...SOCKET_FORMAT,
      share() {
        [nearFd, farFd] = openPair(SOCK.STREAM);
        return [farFd];
      },
      commit: () => closeSocket(farFd),
      cancel() {
        closeSocket(nearFd);
        closeSocket(farFd);
      },
    },
    takeNear() {
      near = new DirectTransport(nearFd);
      return near;
    },
    // An empty write fails once the far end has closed, and sends nothing while it is open.
    isFarClosed: () => sendBytes(near?.fd ?? -1, NO_BYTES, 0) < 0,
  };
}
