/**
 * The server name in a ClientHello (RFC 8446, section 4.1.2; RFC 6066, section 3). We read it ourselves, because
 * Node's SNI callback adds one certificate to the default's, where it should replace them all.
 */

import type { Duplex } from 'node:stream';
import { ReadBuffer } from '@portwright/core';

const RECORD = { handshake: 22, header: 5, length: 3 };
const HELLO = { type: 1, header: 4, fixed: 2 + 32 };
const SERVER_NAME_EXTENSION = 0;
/** Beyond this, OpenSSL gets the bytes as they are, with the default certificate. */
export const MAX_HELLO_BYTES: number = 64 * 1024;

/** `needed` is the size that `bytes` must reach before it is worth asking again. */
export type HelloScan = { needed: number } | { name: string | undefined };

export function scanClientHello(bytes: Buffer): HelloScan {
  // A hello may be spread over several records.
  const parts: Buffer[] = [];
  let [size, wanted] = [0, Infinity];
  for (let at = 0; size < wanted; ) {
    if (at >= MAX_HELLO_BYTES || (bytes[at] ?? RECORD.handshake) !== RECORD.handshake)
      return { name: undefined };
    if (bytes.length < at + RECORD.header) return { needed: at + (bytes.length > at ? RECORD.header : 1) };
    const end = at + RECORD.header + bytes.readUInt16BE(at + RECORD.length);
    if (bytes.length < end) return { needed: end };
    parts.push(bytes.subarray(at + RECORD.header, end));
    size += end - at - RECORD.header;
    // No real client needs so many records, and each one costs a scan.
    if (parts.length > 256) return { name: undefined };
    if (wanted === Infinity && size >= HELLO.header)
      wanted = HELLO.header + Buffer.concat(parts).readUIntBE(1, 3);
    at = end;
  }
  try {
    return { name: serverNameIn(Buffer.concat(parts)) };
  } catch {
    // A length ran past the end. OpenSSL will refuse the hello, with the right alert.
    return { name: undefined };
  }
}

function serverNameIn(hello: Buffer): string | undefined {
  if (hello[0] !== HELLO.type) return undefined;
  let at = HELLO.header + HELLO.fixed;
  // The session id, the cipher suites and the compression methods, each behind its length.
  for (const width of [1, 2, 1]) at += width + hello.readUIntBE(at, width);
  for (at += 2; at < hello.length; at += 4 + hello.readUInt16BE(at + 2)) {
    // After the extension's type and length come the list's length, the name's type, and the name's length.
    if (hello.readUInt16BE(at) === SERVER_NAME_EXTENSION)
      return hello.toString('utf8', at + 9, at + 9 + hello.readUInt16BE(at + 7));
  }
  return undefined;
}

/** Calls back with the name that the client asks for. The stream keeps its bytes, for the handshake. */
export function peekServerName(stream: Duplex, done: (name: string | undefined) => void): void {
  const seen = new ReadBuffer();
  let needed = 1;
  const onData = (chunk: Buffer): void => {
    seen.append(chunk);
    const scan = seen.length < needed ? { needed } : scanClientHello(seen.peek());
    if ('needed' in scan) {
      needed = scan.needed;
      return;
    }
    stream.pause().off('data', onData).unshift(seen.take());
    done(scan.name);
  };
  stream.on('data', onData).resume();
}
