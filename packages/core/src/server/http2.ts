import type { Http2SecureServer, Http2Server, ServerHttp2Session } from 'node:http2';
import type { ConnectionHandler } from './create-server.ts';
import { handTo, socketOf } from './net.ts';

export type AnyHttp2Server = Http2Server | Http2SecureServer;

/** In a drain, each session gets a GOAWAY, and closes when its streams have finished. */
export function http2Handler(server: AnyHttp2Server): ConnectionHandler {
  const sessions = new Set<ServerHttp2Session>();
  let draining = false;
  server.on('session', (session: ServerHttp2Session) => {
    sessions.add(session.once('close', () => sessions.delete(session)));
    if (draining) session.close();
  });
  return async (client) => {
    draining = client.draining;
    const stream = socketOf(client);
    stream.allowHalfOpen = false;
    handTo(server, stream, client);
    // A server that does its own TLS makes the session later, so it cannot be matched to its connection.
    client.onDrain(() => {
      if (draining) return;
      draining = true;
      for (const session of sessions) session.close();
    });
    await client.closed;
  };
}
