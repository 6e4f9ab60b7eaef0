import { once } from 'node:events';
import { connect, type Socket } from 'node:net';
import type { Duplex } from 'node:stream';
import { setTimeout as pause } from 'node:timers/promises';
import { connect as tlsConnect } from 'node:tls';
import { createWebSocketStream, WebSocket } from 'ws';

const AT_ONCE = 200;

/** Clients of a server that answers each line with "count line", where the count is its state for that connection. */
export class Talkers {
  answered = 0;
  wrong = 0;
  lost = 0;
  /** In milliseconds. */
  longestWait = 0;
  readonly #sockets: Socket[] = [];
  readonly #askers: (() => Promise<void>)[] = [];
  #running = true;

  /** Settles when each has had one answer. */
  async open(port: number, count: number, proto: 'tcp' | 'tls' | 'ws' = 'tcp'): Promise<this> {
    const one = async (): Promise<void> => {
      const socket =
        proto === 'tls'
          ? tlsConnect({ port, host: '127.0.0.1', rejectUnauthorized: false })
          : connect(port, '127.0.0.1');
      this.#sockets.push(socket);
      await once(socket, 'connect');
      const webSocket =
        proto === 'ws' && new WebSocket(`ws://127.0.0.1:${port}/`, { createConnection: () => socket });
      const ask = this.#askerFor(socket, webSocket ? createWebSocketStream(webSocket) : socket);
      this.#askers.push(ask);
      await ask();
    };
    for (let left = count; left > 0; left -= AT_ONCE)
      await Promise.all(Array.from({ length: Math.min(left, AT_ONCE) }, one));
    return this;
  }

  /** Each asks again this long after its last answer, until `close`. */
  talk(milliseconds: number): void {
    this.#askers.forEach(async (ask, index) => {
      await pause((index / this.#askers.length) * milliseconds);
      while (this.#running) {
        await ask();
        if (milliseconds > 0) await pause(milliseconds);
      }
    });
  }

  /** Settles when every client has been answered since this call. */
  async roundTrip(): Promise<void> {
    const before = this.#sockets.map(({ bytesRead }) => bytesRead);
    while (this.#sockets.some((socket, index) => !socket.destroyed && socket.bytesRead === before[index]))
      await pause(50);
  }

  close(): void {
    this.#running = false;
    for (const socket of this.#sockets) socket.destroy();
  }

  /** The lines go through `stream`, which is the socket or a WebSocket on it. */
  #askerFor(socket: Socket, stream: Duplex): () => Promise<void> {
    let [count, input, heard] = [0, '', (): void => {}];
    socket.on('error', () => {}).on('close', () => this.#running && this.lost++);
    stream
      .on('error', () => {})
      .setEncoding('latin1')
      .on('data', (text) => {
        input += text;
        if (input.endsWith('\n')) heard();
      });
    return async () => {
      const [line, began] = [`${socket.localPort} says ${++count}\n`, performance.now()];
      stream.write(line);
      await new Promise<void>((resolve) => {
        heard = resolve;
      });
      this.longestWait = Math.max(this.longestWait, performance.now() - began);
      this[input === `${count} ${line}` ? 'answered' : 'wrong']++;
      input = '';
    };
  }
}
