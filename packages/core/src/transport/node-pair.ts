/** A socket pair without koffi. Node has no such call, so one end dials the other in a private directory. */

import { mkdtempSync, rmSync, writeSync } from 'node:fs';
import { connect, createServer, type Server, type Socket } from 'node:net';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { checkSocketPath } from '../sys/socket-file.ts';
import { SOCKET_FORMAT, type TransportPair } from './parcel.ts';
import { descriptorOf } from './shared-socket.ts';
import { SocketTransport, UNNAMED } from './socket-transport.ts';
import { NO_BYTES } from './transport.ts';

export function nodeTransportPair(): TransportPair {
  let ends: PairEnds | undefined;
  return {
    far: {
      ...SOCKET_FORMAT,
      share() {
        ends = new PairEnds();
        return [Reflect.get(ends.far, '_handle')];
      },
      isBusy: () => ends !== undefined && ends.near === undefined,
      commit: () => void ends?.far.destroy(),
      cancel: () => ends?.close(),
    },
    takeNear() {
      if (!ends?.near) throw new Error('the socket pair is not connected');
      return new SocketTransport(ends.near, { local: UNNAMED, peer: UNNAMED });
    },
    isFarClosed() {
      try {
        // An empty write fails once the far end has closed, and sends nothing while it is open.
        writeSync(descriptorOf(ends?.near ?? {}), NO_BYTES);
        return false;
      } catch {
        return true;
      }
    },
  };
}

class PairEnds {
  readonly far: Socket;
  /** It is set once the event loop has accepted the connection. */
  near: Socket | undefined;
  readonly #server: Server = createServer({ allowHalfOpen: true, pauseOnConnect: true }, (socket) => {
    this.near = socket;
    this.#server.close();
  });

  /** On a unix socket, Node listens and connects at once, so the file is gone again when this returns. */
  constructor() {
    const directory = mkdtempSync(join(tmpdir(), 'portwright-'));
    try {
      const path = join(directory, 's');
      checkSocketPath(path);
      this.#server.on('error', () => {}).listen({ path, exclusive: true });
      this.far = connect({ path, allowHalfOpen: true }).on('error', () => {});
      this.far.pause();
      if (this.#server.listening && descriptorOf(this.far) >= 0) return;
      this.close();
      throw new Error(`Cannot open a socket in ${directory}.`);
    } finally {
      rmSync(directory, { recursive: true });
    }
  }

  close(): void {
    this.#server.close();
    this.far.destroy();
    this.near?.destroy();
  }
}
