import { Server } from 'portwright';
import { onTestFinished } from 'vitest';

export const ENGINES = ['direct', 'node'];

/** Starts a server in this process. `members` override its handlers and hooks; its log lands in `records`. */
export async function serve(options = {}, members = {}, Kind = Server) {
  const records = [];
  const port = Kind === Server ? { port: '127.0.0.1:0' } : { listenPort: '127.0.0.1:0' };
  const server = new Kind({ ...port, logFunction: (record) => records.push(record), ...options });
  Object.assign(server, typeof members === 'function' ? { processRequest: members } : members);
  onTestFinished(() => server.stop({ timeout: 0 }));
  await server.start();
  return Object.assign(server, { records, port: server.listeners[0].port });
}

/** A handler, and a promise for what it returns or throws. */
export function captured(handler) {
  let settle;
  const result = new Promise((resolve) => {
    settle = resolve;
  });
  const processRequest = async (client) => {
    try {
      settle(await handler(client));
    } catch (error) {
      settle(error);
    }
  };
  return { processRequest, result };
}

export function signal() {
  let give;
  const given = new Promise((resolve) => {
    give = resolve;
  });
  return Object.assign(given, { give });
}
