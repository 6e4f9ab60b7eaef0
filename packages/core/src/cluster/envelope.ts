/**
 * A message between workers. Workers of different releases exchange these, so the layout never changes.
 *
 * ```text
 * | 't' for text or 'b' for bytes | publisher 6 | sequence 6 | data |
 * ```
 */

import { Buffer } from 'node:buffer';
import { checkPayloadSize } from './limits.ts';

export interface TopicMessage {
  topic: string;
  /** A random number that stands for one worker. */
  publisher: number;
  /** Rises with each message of that worker, on any topic. */
  sequence: number;
  data: string | Uint8Array;
}

const [TEXT, BYTES] = [0x74, 0x62];
const AT = { publisher: 1, sequence: 7, data: 13 };
const NUMBER_BYTES = 6;
export const ENVELOPE_HEADER_BYTES: number = AT.data;

export function randomPublisher(): number {
  return Math.floor(Math.random() * 256 ** NUMBER_BYTES);
}

export function toEnvelope({ publisher, sequence, data }: TopicMessage): Buffer {
  const size = Buffer.byteLength(data);
  checkPayloadSize('message', size);
  const envelope = Buffer.allocUnsafe(AT.data + size);
  envelope[0] = typeof data === 'string' ? TEXT : BYTES;
  stampEnvelope(envelope, publisher, sequence);
  if (typeof data === 'string') envelope.write(data, AT.data);
  else envelope.set(data, AT.data);
  return envelope;
}

/** Returns undefined for bytes that no worker of ours has sent. */
export function fromEnvelope(topic: string, envelope: Buffer): TopicMessage | undefined {
  if (envelope.length < AT.data || (envelope[0] !== TEXT && envelope[0] !== BYTES)) return undefined;
  return {
    topic,
    publisher: envelope.readUIntBE(AT.publisher, NUMBER_BYTES),
    sequence: envelope.readUIntBE(AT.sequence, NUMBER_BYTES),
    data: envelope[0] === TEXT ? envelope.toString('utf8', AT.data) : envelope.subarray(AT.data),
  };
}

/** Writes the publisher and the sequence number. A hub does this to a will, and does not look at its data. */
export function stampEnvelope(envelope: Buffer, publisher: number, sequence: number): void {
  envelope.writeUIntBE(publisher, AT.publisher, NUMBER_BYTES);
  envelope.writeUIntBE(sequence, AT.sequence, NUMBER_BYTES);
}

/** Each callback gets its own copy of bytes, which it may keep or change. */
export function dataForCallback({ data }: TopicMessage): string | Buffer {
  return typeof data === 'string' ? data : Buffer.from(data);
}

/** Copies a message's bytes, because the publisher may use its buffer again. */
export function withOwnData(message: TopicMessage): TopicMessage {
  return typeof message.data === 'string' ? message : { ...message, data: Buffer.from(message.data) };
}
