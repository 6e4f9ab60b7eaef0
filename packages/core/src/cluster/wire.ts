/**
 * What a worker and its hub say to each other. A supervisor outlives releases, so the layout and the numbers never
 * change.
 *
 * ```text
 * | size 4 | operation 1 | call 4 | first 8 | second 8 | name's size 2 | name | payload |
 * ```
 */

import { Buffer } from 'node:buffer';
import { type Codec, frameError } from '../framing/codec.ts';
import { NO_BYTES } from '../transport/transport.ts';
import { CLUSTER_LIMITS } from './limits.ts';

export const OPERATION = {
  reply: 0,
  /** The name is the error's code, and the payload its message. */
  error: 1,
  publish: 2,
  /** The first number is the count of subscribers, or -1 to stop. */
  want: 3,
  subscribers: 4,
  get: 5,
  /** The numbers are the time to live, and 1 for "if absent". */
  set: 6,
  /** If the first number is 1, the key is deleted only if its value equals the payload. */
  delete: 7,
  /** The numbers are the time to live, and the amount. */
  increment: 8,
  sync: 9,
  /** The payload is a ticket. The numbers are the limit, and 1 to wait for room. */
  acquire: 10,
  release: 11,
  /**
   * From the hub, messages may be missing at this point of the stream: `first` is 1 if the hub dropped them, and 0 if
   * their publisher did. From a worker, it has dropped some, and the hub is to tell the others. Version 0.1 ignores it.
   */
  gap: 12,
  // Version 0.1 answers all of the following with ERR_UNSUPPORTED. "Fields" are as `packFields` makes them.
  /** As `want`, for the topics that begin with the name. */
  wantPrefix: 13,
  /** The first number is the time to live. The fields are the new value, and the one that the key must have. */
  replace: 14,
  /**
   * These two ask for a page of the names that begin with the name. The first number is a cursor, which is 0 at the
   * start. The reply has the next cursor, which is 0 at the end. Its fields are keys, or names and values in turn.
   */
  listKeys: 15,
  listClaims: 16,
  /** The first number is a cursor that will not be used again. */
  endListing: 17,
  /** The first number is 1 for a takeover. The fields are the token, the value, and any will's topic and envelope. */
  claim: 18,
  /** The payload of these four is a claim's token. */
  joinClaim: 19,
  leaveClaim: 20,
  /** The first number is 1 if the will is to be published. */
  endClaim: 21,
  /** From the hub: the claim has been taken over, or was gone when the worker joined it. */
  claimLost: 22,
  /**
   * The first number is the interval, and the payload a token. The reply's first number is the time to wait. If that is
   * 0, its fields are the start of the interval and the number of skipped ones, in decimal digits.
   */
  beginRun: 23,
  /** The payload is the token. The first number is the index of the outcome in `RUN_OUTCOMES`. */
  finishRun: 24,
} as const;

export interface HubFrame {
  operation: number;
  /** Pairs a reply with its request. A request with 0 gets no reply, and a reply with 0 only shows that the hub runs. */
  call: number;
  first: number;
  second: number;
  name: string;
  payload: Uint8Array;
}

export interface ReceivedFrame extends HubFrame {
  payload: Buffer;
  whole: Buffer;
}

const AT = { operation: 4, call: 5, first: 9, second: 17, nameSize: 25, name: 27 };
/** Room for the header, and for what a worker puts before a message or a value. */
const SLACK = 256;

const MAX_USUAL_FRAME_BYTES = CLUSTER_LIMITS.payloadBytes + CLUSTER_LIMITS.nameBytes + SLACK;
/** Only `replace` may be this large, as it has two values. A worker of version 0.1 could not take such a message. */
export const MAX_HUB_FRAME_BYTES: number = MAX_USUAL_FRAME_BYTES + CLUSTER_LIMITS.payloadBytes;

export function encodeHubFrame({ operation, call, first, second, name, payload }: HubFrame): Buffer {
  const nameSize = name === '' ? 0 : Buffer.byteLength(name);
  const frame = Buffer.allocUnsafe(AT.name + nameSize + payload.length);
  frame.writeUInt32BE(frame.length);
  frame[AT.operation] = operation;
  frame.writeUInt32BE(call, AT.call);
  frame.writeDoubleLE(first, AT.first);
  frame.writeDoubleLE(second, AT.second);
  frame.writeUInt16BE(nameSize, AT.nameSize);
  if (nameSize > 0) frame.write(name, AT.name);
  if (payload.length > 0) frame.set(payload, AT.name + nameSize);
  return frame;
}

const MAX_TOKEN_BYTES = 64;

/** Reads the ticket of a permit, or the token of a claim or a run. */
export const tokenIn = (bytes: Buffer): string => bytes.toString('latin1', 0, MAX_TOKEN_BYTES);

const FIELD_SIZE_BYTES = 4;

/** Joins several values in one payload. Each has its size before it. */
export function packFields(fields: readonly (string | Uint8Array)[]): Buffer {
  const size = fields.reduce((sum, field) => sum + FIELD_SIZE_BYTES + Buffer.byteLength(field), 0);
  const payload = Buffer.allocUnsafe(size);
  let at = 0;
  for (const field of fields) {
    const bytes = typeof field === 'string' ? Buffer.from(field) : field;
    payload.set(bytes, payload.writeUInt32BE(bytes.length, at));
    at += FIELD_SIZE_BYTES + bytes.length;
  }
  return payload;
}

export function unpackFields(payload: Buffer): Buffer[] {
  const fields: Buffer[] = [];
  for (let at = 0; at < payload.length; ) {
    const start = at + FIELD_SIZE_BYTES;
    at = start > payload.length ? Infinity : start + payload.readUInt32BE(at);
    if (at > payload.length || fields.length >= 2 * CLUSTER_LIMITS.pageEntries)
      throw frameError('The fields do not fit their frame.');
    fields.push(payload.subarray(start, at));
  }
  return fields;
}

export const hubFrames: Codec<ReceivedFrame, never> = {
  size: (bytes) => (bytes.length < AT.operation ? undefined : bytes.readUInt32BE()),
  decode(whole) {
    const nameSize = whole.readUInt16BE(AT.nameSize);
    const end = AT.name + nameSize;
    if (nameSize > CLUSTER_LIMITS.nameBytes || end > whole.length)
      throw frameError('A name does not fit its frame.');
    if (whole.length > MAX_USUAL_FRAME_BYTES && whole[AT.operation] !== OPERATION.replace)
      throw frameError('A frame is too large for its kind.');
    return {
      operation: whole.readUInt8(AT.operation),
      call: whole.readUInt32BE(AT.call),
      first: whole.readDoubleLE(AT.first),
      second: whole.readDoubleLE(AT.second),
      name: nameSize === 0 ? '' : whole.toString('utf8', AT.name, end),
      payload: end === whole.length ? NO_BYTES : whole.subarray(end),
      whole,
    };
  },
};
