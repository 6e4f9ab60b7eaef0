/**
 * Derives a session's keys from what OpenSSL has reported, and finds the sequence numbers at which it has stopped. A write
 * number that is too low would repeat a nonce, so it is never assumed: we must be able to open the last record that
 * OpenSSL sent, and we go on behind that one. If we cannot, these functions throw, and node:tls keeps the connection.
 */

import { AEAD } from '@portwright/core';
import type { Role } from '../handshake.ts';
import { Exporter } from './exporter.ts';
import { RANDOM_END, type Transcript } from './handshake-tap.ts';
import { prf, secretBuffer } from './key-schedule.ts';
import type { Suite } from './suites.ts';
import { TrafficKey } from './traffic-key.ts';
import { CONTENT, endOfRecord, HEADER } from './wire.ts';

const RANDOM_BYTES = 32;

export interface SessionKeys {
  read: TrafficKey;
  write: TrafficKey;
  exporter: Exporter;
}

export function sessionKeysOf(suite: Suite, role: Role, transcript: Transcript): SessionKeys {
  const sent = recordsIn(Buffer.concat(transcript.output));
  return (suite.version === 'TLSv1.3' ? keysOfTls13 : keysOfTls12)(suite, role, transcript, sent);
}

function recordsIn(bytes: Buffer): Buffer[] {
  const records: Buffer[] = [];
  for (let at = 0, end = 0; at < bytes.length; at = end) {
    end = bytes.length - at < HEADER.size ? Infinity : endOfRecord(bytes, at);
    if (end > bytes.length) throw new Error('OpenSSL has sent only a part of a record');
    records.push(bytes.subarray(at, end));
  }
  return records;
}

/** Tries the key's next `count` sequence numbers, and returns the one that opens the record. It wipes the key. */
function numberOf(record: Buffer, key: TrafficKey, count: number): number | undefined {
  const length = record.length - key.contentOffset - AEAD.tagBytes;
  const copy = Buffer.allocUnsafe(record.length);
  try {
    for (let tries = 0; tries < count; tries++) {
      record.copy(copy);
      if (key.open(copy, 0, length)) return key.sequence - 1;
    }
    return undefined;
  } finally {
    copy.fill(0);
    key.wipe();
  }
}

function unaccounted(): Error {
  return new Error('the last record that OpenSSL sent is not one that we expect');
}

/** RFC 8446, section 7.1. Each key's numbers begin at 0, and OpenSSL has read nothing under the peer's traffic key. */
function keysOfTls13(suite: Suite, role: Role, { keyLog }: Transcript, sent: Buffer[]): SessionKeys {
  const [ours, theirs] = role === 'server' ? ['SERVER', 'CLIENT'] : ['CLIENT', 'SERVER'];
  const [writeSecret, readSecret] = [
    keyLog.get(`${ours}_TRAFFIC_SECRET_0`),
    keyLog.get(`${theirs}_TRAFFIC_SECRET_0`),
  ];
  const exporterSecret = keyLog.get('EXPORTER_SECRET');
  const last = sent.at(-1);
  const numberUnder = ({ secret }: { secret: Buffer }): number | undefined =>
    last && numberOf(last, TrafficKey.fromSecret(suite, 'open', secret), sent.length);
  // The last record is a session ticket or, if there is none, our Finished.
  const lastTicket = numberUnder(writeSecret);
  if (lastTicket === undefined && numberUnder(keyLog.get(`${ours}_HANDSHAKE_TRAFFIC_SECRET`)) === undefined)
    throw unaccounted();
  return {
    read: TrafficKey.fromSecret(suite, 'open', readSecret.secret),
    write: TrafficKey.fromSecret(suite, 'seal', writeSecret.secret, (lastTicket ?? -1) + 1),
    exporter: new Exporter(suite, exporterSecret.secret),
  };
}

/** RFC 5246, section 6.3. Each side's numbers begin at its ChangeCipherSpec, so our Finished is record 0. */
function keysOfTls12(suite: Suite, role: Role, transcript: Transcript, sent: Buffer[]): SessionKeys {
  const { secret: master, clientRandom } = transcript.keyLog.get('CLIENT_RANDOM');
  const serverHello = role === 'server' ? sent[0] : transcript.inputStart;
  const [change, finished] = sent.slice(-2);
  if (!serverHello || !finished || change?.[0] !== CONTENT.changeCipherSpec) throw unaccounted();
  const serverRandom = serverHello.subarray(RANDOM_END - RANDOM_BYTES, RANDOM_END);
  const [keyBytes, ivBytes] = [AEAD.keyBytes[suite.algorithm], AEAD.nonceBytes - suite.explicitNonceBytes];
  // The client's key, the server's key, the client's IV and the server's IV.
  const block = secretBuffer(2 * (keyBytes + ivBytes));
  const keyOf = (isOurs: boolean, use: 'seal' | 'open', sequence: number): TrafficKey => {
    const side = Number((role === 'server') === isOurs);
    const key = block.subarray(side * keyBytes).subarray(0, keyBytes);
    const iv = block.subarray(2 * keyBytes + side * ivBytes).subarray(0, ivBytes);
    // OpenSSL's explicit nonce starts at random. XOR with any other number than 0 cannot bring it back.
    const explicit = finished.subarray(HEADER.size, HEADER.size + suite.explicitNonceBytes);
    return TrafficKey.fromParts(suite, use, key, [iv, explicit], sequence);
  };
  try {
    prf(suite, master, 'key expansion', [serverRandom, clientRandom], block);
    if (numberOf(finished, keyOf(true, 'open', 0), 1) !== 0) throw unaccounted();
    return {
      read: keyOf(false, 'open', transcript.recordsSinceKeyChange),
      write: keyOf(true, 'seal', 1),
      exporter: new Exporter(suite, master, clientRandom, serverRandom),
    };
  } finally {
    block.fill(0);
  }
}
