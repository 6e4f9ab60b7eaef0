import type { Socket } from 'node:net';
import { parseProxyHeader } from '../access/proxy-header.ts';
import { ByteQueue } from '../transport/byte-queue.ts';

/** Drops a PROXY header if one comes first, and then calls back. The socket is paused by then, and keeps all other input. */
export function skipProxyHeader(socket: Socket, done: () => void): void {
  const seen = new ByteQueue();
  const onData = (chunk: Buffer): void => {
    seen.append(chunk);
    try {
      const parsed = parseProxyHeader(seen.peek());
      if (!parsed) return;
      seen.skip(parsed.length);
    } catch {
      // It is a request, or a broken header that the HTTP parser answers with 400.
    }
    socket.pause().off('data', onData).unshift(seen.take());
    done();
  };
  socket.on('data', onData);
}
