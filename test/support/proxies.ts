/** A proxy whose clients move, a backend for it, and traffic for both of its sides. */
import { createHash, randomBytes } from 'node:crypto';
import { once } from 'node:events';
import { join } from 'node:path';
import { createServer as tlsServer } from 'node:tls';
import { expect, onTestFinished } from 'vitest';
import { plainServer } from './clients.ts';
import { certificate, scratch } from './files.ts';

export const PIPED = 'await pipe(client, state.backend);';
/** The pattern that the manual gives for a handler that reads both sides. */
export const BY_HAND = `client.fullDuplex = true;
  const copy = async (from, to) => { for await (const chunk of from) await to.write(chunk); to.end(); };
  await Promise.all([copy(client, state.backend), copy(state.backend, client)]);`;

export function proxy(backend, { body = PIPED, dial = {}, ...options } = {}) {
  return `
    import { connect, pipe, Server } from 'portwright';
    class App extends Server {
      async processRequest(client) {
        await this.resumeRequest(client, { backend: await connect(${JSON.stringify(backend)}, ${JSON.stringify(dial)}) });
      }
      async resumeRequest(client, state) {
        client.resumeState = state;
        try { ${body} } finally { await state.backend.close(); }
      }
    }
    await new App(${JSON.stringify({ port: '127.0.0.1:0', reloadProbation: 0.05, ...options })}).run();`;
}

/** A backend of that kind. `next()` gives each socket that it accepts. */
export async function backendOf(kind) {
  const directory = scratch();
  const { key, cert, options } = await certificate(directory);
  const sockets = [];
  const secure = tlsServer({ key, cert, allowHalfOpen: true }, (socket) =>
    sockets.push(socket.on('error', () => {})),
  );
  const path = join(directory, 'backend');
  const accept = (socket) => (kind === 'tls' ? secure.emit('connection', socket) : sockets.push(socket));
  const { port } = await plainServer(accept, kind === 'unix' ? { path } : undefined);
  let taken = 0;
  return {
    address: kind === 'unix' ? `${path}|unix` : `127.0.0.1:${port}/${kind}`,
    dial: { sslCaFile: options.sslCertFile },
    files: options,
    sockets,
    async next() {
      await expect.poll(() => sockets.length).toBeGreaterThan(taken);
      return sockets[taken++];
    },
  };
}

/** Sends random bytes until stopped. `stop` ends the output, and gives the digests of what was sent and received. */
export function stream(socket) {
  const [sent, received] = [createHash('md5'), createHash('md5')];
  const ended = once(
    socket.removeAllListeners('data').on('data', (chunk) => received.update(chunk)),
    'end',
  );
  const timer = setInterval(() => {
    if (socket.writableNeedDrain) return;
    const bytes = randomBytes(1 + Math.floor(Math.random() * 20_000));
    socket.write(bytes);
    sent.update(bytes);
  }, 2);
  onTestFinished(() => clearInterval(timer));
  return async () => {
    clearInterval(timer);
    socket.end();
    await ended;
    return [sent.digest('hex'), received.digest('hex')];
  };
}
