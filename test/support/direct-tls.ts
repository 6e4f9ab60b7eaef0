/** Servers with the direct record layer, and ways to see and change the records of their peers. */
import { once } from 'node:events';
import { connect as netConnect } from 'node:net';
import { Duplex } from 'node:stream';
import { connect as tlsConnect } from 'node:tls';
import { onTestFinished } from 'vitest';
import { talker } from './clients.ts';
import { certificate, scratch } from './files.ts';

export const DIRECT = { sslRecordLayer: 'direct' };

/** Options for Node's own TLS that choose each version and cipher of the record layer. */
export const CIPHERS = [
  ...['TLS_AES_128_GCM_SHA256', 'TLS_AES_256_GCM_SHA384', 'TLS_CHACHA20_POLY1305_SHA256'].map((ciphers) => ({
    ciphers,
    maxVersion: 'TLSv1.3',
  })),
  ...['AES128-GCM-SHA256', 'AES256-GCM-SHA384', 'CHACHA20-POLY1305'].map((name) => ({
    ciphers: `ECDHE-ECDSA-${name}`,
    maxVersion: 'TLSv1.2',
  })),
];
export const VERSIONS = ['TLSv1.3', 'TLSv1.2'];
export const CBC = { ciphers: 'ECDHE-ECDSA-AES128-SHA256', maxVersion: 'TLSv1.2' };

/** Options for a server with one such port. */
export async function withDirectTls(more = {}) {
  return { port: '127.0.0.1:0/tls', ...DIRECT, ...(await certificate(scratch())).options, ...more };
}

/**
 * Node's own TLS client, over a stream of the test's. `recordsOf` returns what it writes for these texts, in place of
 * sending it, and `raw` is the socket to send that on. `received` has all that came from the server.
 */
export async function tappedClient(port, options = {}) {
  const raw = netConnect({ host: '127.0.0.1', port, allowHalfOpen: true, noDelay: true }).on(
    'error',
    () => {},
  );
  onTestFinished(() => void raw.destroy());
  const [received, keyLog] = [[], []];
  let held;
  const below = new Duplex({
    read: () => raw.resume(),
    write: (chunk, _encoding, done) => (held ? done(void held.push(chunk)) : raw.write(chunk, () => done())),
    final: (done) => raw.end(done),
  });
  raw
    .on('data', (chunk) => received.push(chunk) && (below.push(chunk) || raw.pause()))
    .on('end', () => below.push(null));
  const client = talker(tlsConnect({ socket: below, rejectUnauthorized: false, ...options }));
  await once(
    client.on('keylog', (line) => keyLog.push(String(line).trim().split(' '))),
    'secureConnect',
  );
  const recordsOf = async (...texts) => {
    const records = [];
    for (const text of texts) {
      held = [];
      await new Promise((resolve) => client.write(text, resolve));
      records.push(Buffer.concat(held));
    }
    held = undefined;
    return records;
  };
  const secret = (label) => Buffer.from(keyLog.find(([name]) => name === label)[2], 'hex');
  return Object.assign(client, { raw, received, recordsOf, secret });
}
