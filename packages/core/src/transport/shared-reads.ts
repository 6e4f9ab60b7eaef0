import { Buffer } from 'node:buffer';
import type { Socket } from 'node:net';
import { lazy } from '../lazy.ts';

const sharedBuffer = lazy(() => Buffer.allocUnsafeSlow(64 * 1024));

/**
 * Turns on Node's `onread` mode, in which every socket reads into one buffer and no stream event follows. A TLS echo
 * is a tenth faster with it. Node has no such option for TLS over an open socket, so this sets what the option would,
 * and does nothing on a Node that keeps it elsewhere.
 *
 * A chunk is valid until `take` returns. If that returns false, the socket stops reading until it is resumed or read.
 */
export function shareReadBuffer(socket: Socket, take: (chunk: Buffer) => boolean): void {
  const symbols = Object.getOwnPropertySymbols(socket);
  const [buffer, callback] = ['kBuffer', 'kBufferCb'].map((name) =>
    symbols.find(({ description }) => description === name),
  );
  const handle = Reflect.get(socket, '_handle');
  if (!buffer || !callback || Reflect.get(socket, buffer) || typeof handle?.useUserBuffer !== 'function')
    return;
  const memory = sharedBuffer();
  Reflect.set(socket, buffer, memory);
  Reflect.set(socket, callback, (count: number) => take(memory.subarray(0, count)));
  handle.useUserBuffer(memory);
}
