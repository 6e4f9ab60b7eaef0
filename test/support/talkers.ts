import { once } from 'node:events';
import { connect, type Socket } from 'node:net';
import { setTimeout as pause } from 'node:timers/promises';
import { connect as tlsConnect } from 'node:tls';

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
  async open(port: number, count: number, secure = false): Promise<this> {
    const one = async (): Promise<void> => {
      const socket = secure
        ? tlsConnect({ port, host: '127.0.0.1', rejectUnauthorized: false })
        : connect(port, '127.0.0.1');
      this.#sockets.push(socket);
      await once(socket, 'connect');
      const ask = this.#askerFor(socket);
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

  #askerFor(socket: Socket): () => Promise<void> {
    let [count, input, heard] = [0, '', (): void => {}];
    socket.on('error', () => {}).on('close', () => this.#running && this.lost++);
    socket.setEncoding('latin1').on('data', (text) => {
      input += text;
      if (input.endsWith('\n')) heard();
    });
    return async () => {
      const [line, began] = [`${socket.localPort} says ${++count}\n`, performance.now()];
      socket.write(line);
      await new Promise<void>((resolve) => {
        heard = resolve;
      });
      this.longestWait = Math.max(this.longestWait, performance.now() - began);
      this[input === `${count} ${line}` ? 'answered' : 'wrong']++;
      input = '';
    };
  }
}
