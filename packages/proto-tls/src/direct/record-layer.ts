/**
 * The record protocol after the handshake: RFC 8446, sections 4.6, 5 and 6, and for TLS 1.2, RFC 5246, sections 6.2 and
 * 7.2. It has no socket. Whatever it seals must be sent, in that order.
 */

import { AEAD, messageOf, NO_BYTES } from '@portwright/core';
import type { Role } from '../handshake.ts';
import { alertReceived, keyLimitReached, peerSent, RecordError } from './record-error.ts';
import { TRAFFIC_KEY_BYTES, type TrafficKey } from './traffic-key.ts';
import {
  ALERT,
  ALERT_LEVEL,
  type AlertName,
  CONTENT,
  endOfRecord,
  HEADER,
  KEY_UPDATE,
  MESSAGE,
  RECORD_VERSION,
} from './wire.ts';

/** A peer may send this many records that hold no data, such as empty ones and KeyUpdates, while no data passes. */
export const MAX_RECORDS_WITHOUT_DATA = 32;
/** How much longer than its content a record of TLS 1.3 may be (RFC 8446, section 5.2). */
const MAX_EXPANSION = 256;
const MESSAGE_HEADER_BYTES = 4;

/** All that the layer knows beside its keys. It is plain data, and moves as it is. */
export interface RecordState {
  readonly role: Role;
  /** The most content in one record, either way. A client can ask for less than usual (RFC 6066, section 4). */
  readonly maxContentBytes: number;
  /** The input is `ended` by the peer's close_notify. Nothing is opened after that, or after a failure. */
  input: 'open' | 'ended' | 'failed';
  /** Nothing is sealed after an alert of ours. */
  output: 'open' | 'ended';
  owesKeyUpdate: boolean;
  recordsWithoutData: number;
  /** The first bytes of a handshake message that the next record continues. */
  messageStart: number[];
  /** What is still to come of a session ticket, which we skip. */
  ticketBytesLeft: number;
}

export function initialState(role: Role, maxContentBytes: number): RecordState {
  const between = { owesKeyUpdate: false, recordsWithoutData: 0, messageStart: [], ticketBytesLeft: 0 };
  return { role, maxContentBytes, input: 'open', output: 'open', ...between };
}

export interface Opened {
  /** The data of the records whose tags were right. It is a part of the bytes that were given. */
  data: Buffer;
  /** The bytes behind these are the start of a record, and must be given again with the rest of it. */
  used: number;
  /** What was wrong with the record behind `data`. The connection must close. */
  failure: RecordError | undefined;
}

export class RecordLayer {
  readonly state: RecordState;
  readonly #isTls13: boolean;
  #read: TrafficKey;
  #write: TrafficKey;

  constructor(read: TrafficKey, write: TrafficKey, state: RecordState) {
    this.state = state;
    this.#isTls13 = read.suite.version === 'TLSv1.3';
    this.#read = read;
    this.#write = write;
  }

  // Output.

  /** How many bytes a record has before its content, and behind it. */
  get headerBytes(): number {
    return this.#write.contentOffset;
  }

  get trailerBytes(): number {
    return AEAD.tagBytes + Number(this.#isTls13);
  }

  /** While this is true, `updateKey` must come before any more data. A key's last record is kept for that, or an alert. */
  get needsNewKey(): boolean {
    return this.state.owesKeyUpdate || this.#write.sequence >= this.#write.suite.recordLimit - 1;
  }

  /** Makes a record at `at` out of the `length` bytes at `at + headerBytes`. Returns the record's size. */
  sealData(bytes: Buffer, at: number, length: number): number {
    const { state } = this;
    if (state.output !== 'open' || this.needsNewKey || length > state.maxContentBytes)
      throw new Error('This data cannot be sealed now.');
    state.recordsWithoutData = 0;
    return this.#write.seal(CONTENT.data, bytes, at, length);
  }

  /** Returns a KeyUpdate record, and goes on with the next key (RFC 8446, section 4.6.3). TLS 1.2 has to close instead. */
  updateKey(): Buffer {
    if (!this.#isTls13) throw keyLimitReached(this.#write.suite.recordLimit);
    const record = this.#sealShort(CONTENT.handshake, [MESSAGE.keyUpdate, 0, 0, 1, KEY_UPDATE.notRequested]);
    this.#write = this.#write.next();
    this.state.owesKeyUpdate = false;
    return record;
  }

  /** Ends the output with an alert. Returns its record, or no bytes if the output has ended already. */
  sealAlert(alert: AlertName): Buffer {
    if (this.state.output !== 'open') return NO_BYTES;
    // These two are always warnings (RFC 5246, section 7.2.2).
    const isWarning = alert === 'close_notify' || alert === 'no_renegotiation';
    const record = this.#sealShort(CONTENT.alert, [
      ALERT_LEVEL[isWarning ? 'warning' : 'fatal'],
      ALERT[alert],
    ]);
    this.state.output = 'ended';
    return record;
  }

  #sealShort(type: number, content: number[]): Buffer {
    if (this.state.output !== 'open') throw new Error('The output has ended.');
    const record = Buffer.alloc(this.headerBytes + content.length + this.trailerBytes);
    record.set(content, this.headerBytes);
    this.#write.seal(type, record, 0, content.length);
    return record;
  }

  // Input.

  /** Opens the whole records among the bytes, in place, and moves their data together. */
  open(bytes: Buffer): Opened {
    const { state } = this;
    const offset = this.#read.contentOffset;
    let [at, dataEnd] = [0, offset];
    let failure: RecordError | undefined;
    try {
      while (state.input === 'open' && bytes.length - at >= HEADER.size) {
        const end = this.#checkHeader(bytes, at);
        if (end > bytes.length) break;
        const start = at + offset;
        const length = this.#openRecord(bytes, at, end - start - AEAD.tagBytes);
        if (start !== dataEnd) bytes.copyWithin(dataEnd, start, start + length);
        dataEnd += length;
        at = end;
      }
    } catch (error) {
      state.input = 'failed';
      failure = error instanceof RecordError ? error : new RecordError('internal_error', messageOf(error));
    }
    // Whatever follows close_notify is ignored (RFC 8446, section 6.1).
    return {
      data: bytes.subarray(offset, dataEnd),
      used: state.input === 'open' ? at : bytes.length,
      failure,
    };
  }

  /** Returns the record's end. The length is checked before the rest has come, which bounds what a caller holds. */
  #checkHeader(bytes: Buffer, at: number): number {
    const type = bytes[at];
    const end = endOfRecord(bytes, at);
    const { maxContentBytes } = this.state;
    const encrypted = end - at - this.#read.contentOffset - AEAD.tagBytes;
    // After the handshake, ChangeCipherSpec is an error too (RFC 8446, section 5; RFC 5246, section 6).
    if (type !== CONTENT.data && (this.#isTls13 || (type !== CONTENT.alert && type !== CONTENT.handshake)))
      throw peerSent(`a record of type ${type}`, 'unexpected_message');
    // TLS 1.3 ignores the version, but its tag covers it (RFC 8446, section 5.1).
    if (!this.#isTls13 && bytes.readUInt16BE(at + HEADER.version) !== RECORD_VERSION)
      throw peerSent('a record of another version', 'protocol_version');
    // RFC 8446, section 5.2; RFC 5246, section 7.2.2.
    if (encrypted > maxContentBytes + (this.#isTls13 ? MAX_EXPANSION - AEAD.tagBytes : 0))
      throw peerSent('a record that is too long', 'record_overflow');
    if (encrypted < 0) throw peerSent('a record that is too short for its tag', 'bad_record_mac');
    return end;
  }

  /** Returns how many bytes of data the record holds. Nothing in it is looked at before its tag has been checked. */
  #openRecord(bytes: Buffer, at: number, encrypted: number): number {
    const { state } = this;
    const start = at + this.#read.contentOffset;
    // The tag covers the sequence number, so a repeated, missing or reordered record fails here too.
    if (!this.#read.open(bytes, at, encrypted)) throw peerSent('a record with a wrong tag', 'bad_record_mac');
    let [type, end] = [bytes[at], start + encrypted];
    if (this.#isTls13) {
      // The padding counts toward the limit, and the type is the last byte that is not zero (RFC 8446, section 5.4).
      if (encrypted > state.maxContentBytes + 1)
        throw peerSent('a record that is too long', 'record_overflow');
      while (end > start && bytes[end - 1] === 0) end--;
      if (end === start) throw peerSent('a record without a type', 'unexpected_message');
      type = bytes[--end];
    }
    // RFC 8446, section 5.1.
    if (type !== CONTENT.handshake && (state.messageStart.length > 0 || state.ticketBytesLeft > 0))
      throw peerSent('another record in the middle of a handshake message', 'unexpected_message');
    if (type === CONTENT.data && end > start) {
      state.recordsWithoutData = 0;
      return end - start;
    }
    if (type !== CONTENT.data) this.#takeControl(type, bytes.subarray(start, end));
    if (state.input === 'open' && ++state.recordsWithoutData > MAX_RECORDS_WITHOUT_DATA)
      throw peerSent(
        `more than ${MAX_RECORDS_WITHOUT_DATA} records in a row without data`,
        'unexpected_message',
      );
    return 0;
  }

  #takeControl(type: number | undefined, content: Buffer): void {
    // Only data may be empty (RFC 8446, section 5.4; RFC 5246, section 6.2.1).
    if (content.length === 0) throw peerSent(`an empty record of type ${type}`, 'unexpected_message');
    if (type === CONTENT.alert) this.#takeAlert(content);
    else if (type !== CONTENT.handshake) throw peerSent(`a record of type ${type}`, 'unexpected_message');
    else if (this.#isTls13) this.#takeMessages(content);
    // RFC 5246, sections 7.2.2 and 7.4.1.1.
    else if (content[0] === (this.state.role === 'server' ? MESSAGE.clientHello : MESSAGE.helloRequest))
      throw peerSent('a request to renegotiate', 'no_renegotiation');
    else throw peerSent(`a handshake message of type ${content[0]}`, 'unexpected_message');
  }

  #takeAlert(content: Buffer): void {
    // A record holds exactly one alert (RFC 8446, section 5.1).
    if (content.length !== 2) throw peerSent('a malformed alert', 'decode_error');
    const [level, alert] = [content.readUInt8(0), content.readUInt8(1)];
    // In TLS 1.3 every other alert is an error, whatever its level says (RFC 8446, section 6).
    const isWarning = this.#isTls13 ? alert === ALERT.user_canceled : level === ALERT_LEVEL.warning;
    if (alert === ALERT.close_notify) this.state.input = 'ended';
    else if (!isWarning) throw alertReceived(alert);
  }

  /** Takes the messages that may follow a handshake of TLS 1.3. They can share a record, or be spread over several. */
  #takeMessages(content: Buffer): void {
    const { state } = this;
    for (let at = 0; at < content.length; ) {
      const skipped = Math.min(state.ticketBytesLeft, content.length - at);
      state.ticketBytesLeft -= skipped;
      at += skipped;
      if (at === content.length || state.messageStart.push(content.readUInt8(at++)) < MESSAGE_HEADER_BYTES)
        continue;
      const [type, high = 0, middle = 0, low = 0, request] = state.messageStart;
      const length = (high << 16) | (middle << 8) | low;
      if (type === MESSAGE.newSessionTicket && state.role === 'client') {
        // RFC 8446, section 4.6.1. Our dialler resumes no session.
        state.messageStart = [];
        state.ticketBytesLeft = length;
      } else if (type !== MESSAGE.keyUpdate) {
        // This includes a CertificateRequest, as node:tls never offers post_handshake_auth (section 4.6.2).
        throw peerSent(`a handshake message of type ${type}`, 'unexpected_message');
      } else if (length !== 1) {
        throw peerSent('a malformed KeyUpdate', 'decode_error');
      } else if (request !== undefined) {
        this.#takeKeyUpdate(request, at === content.length);
      }
    }
  }

  /** RFC 8446, section 4.6.3. We answer before our next data, so any number of requests costs one answer. */
  #takeKeyUpdate(request: number, endsRecord: boolean): void {
    if (request !== KEY_UPDATE.notRequested && request !== KEY_UPDATE.requested)
      throw peerSent('a KeyUpdate with an unknown request', 'illegal_parameter');
    // A change of keys must fall between two records (RFC 8446, section 5.1).
    if (!endsRecord) throw peerSent('more behind a KeyUpdate in its record', 'unexpected_message');
    this.#read = this.#read.next();
    this.state.messageStart = [];
    if (request === KEY_UPDATE.requested) this.state.owesKeyUpdate = true;
  }

  // The end.

  /** Writes the read key and then the write key, for another worker, and wipes them here. */
  moveKeysTo(into: Buffer): void {
    this.#read.moveTo(into, 0);
    this.#write.moveTo(into, TRAFFIC_KEY_BYTES);
  }

  wipe(): void {
    this.#read.wipe();
    this.#write.wipe();
  }
}
