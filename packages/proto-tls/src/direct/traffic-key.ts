import { AEAD, AeadKey, aeadInputs } from '@portwright/core';
import { expandLabel, secretBuffer } from './key-schedule.ts';
import { SEQUENCE_LIMIT, type Suite } from './suites.ts';
import { CONTENT, HEADER, RECORD_VERSION } from './wire.ts';

/** The layout of a key's memory, which is also how it moves. `sequence` is filled in only for a move. */
const AT = { secret: 0, key: 48, iv: 80, sequence: 92 };
const SEQUENCE_BYTES = 6;
export const TRAFFIC_KEY_BYTES: number = AT.sequence + SEQUENCE_BYTES;
/** The additional data of TLS 1.2: the sequence number in eight bytes, and then a header with the content's length. */
const ADDITIONAL_12 = { header: 8, size: 8 + HEADER.size };

type Use = 'seal' | 'open';

/** The key, the IV and the sequence number of one direction. It is the only code that makes a nonce. */
export class TrafficKey {
  readonly suite: Suite;
  readonly #use: Use;
  readonly #memory: Buffer;
  readonly #aead: AeadKey;
  #sequence: number;

  /** It takes over the memory, and wipes it if it throws. */
  private constructor(suite: Suite, use: Use, memory: Buffer, sequence: number) {
    this.suite = suite;
    this.#use = use;
    this.#memory = memory;
    this.#sequence = sequence;
    try {
      this.#aead = new AeadKey(suite.algorithm, use, keyIn(memory, suite));
    } catch (error) {
      memory.fill(0);
      throw error;
    }
  }

  /** For TLS 1.3 (RFC 8446, section 7.3). The secret is copied. */
  static fromSecret(suite: Suite, use: Use, secret: Buffer, sequence = 0): TrafficKey {
    const memory = secretBuffer(TRAFFIC_KEY_BYTES);
    secret.copy(memory, AT.secret, 0, suite.hashBytes);
    expandLabel(suite, secret, 'key', keyIn(memory, suite));
    expandLabel(suite, secret, 'iv', memory.subarray(AT.iv, AT.sequence));
    return new TrafficKey(suite, use, memory, sequence);
  }

  /** For TLS 1.2. The IV may come in two parts: the salt of AES-GCM, and the explicit nonce of record 0. */
  static fromParts(suite: Suite, use: Use, key: Buffer, iv: Buffer[], sequence: number): TrafficKey {
    const memory = secretBuffer(TRAFFIC_KEY_BYTES);
    key.copy(memory, AT.key);
    iv.reduce((at, part) => at + part.copy(memory, at), AT.iv);
    return new TrafficKey(suite, use, memory, sequence);
  }

  /** Reads what `moveTo` wrote. */
  static fromMoved(suite: Suite, use: Use, moved: Buffer): TrafficKey {
    const memory = secretBuffer(TRAFFIC_KEY_BYTES);
    moved.copy(memory);
    return new TrafficKey(suite, use, memory, memory.readUIntBE(AT.sequence, SEQUENCE_BYTES));
  }

  /** The number of the next record. */
  get sequence(): number {
    return this.#sequence;
  }

  /** Where the content begins in a record. */
  get contentOffset(): number {
    return HEADER.size + this.suite.explicitNonceBytes;
  }

  /** Makes a record at `at` out of the `length` bytes at `at + contentOffset`. Returns the record's size. */
  seal(type: number, bytes: Buffer, at: number, length: number): number {
    const { version, explicitNonceBytes, recordLimit } = this.suite;
    const start = at + this.contentOffset;
    const isTypeInside = version === 'TLSv1.3';
    // TLS 1.3 encrypts the type behind the content (RFC 8446, section 5.2).
    const encrypted = isTypeInside ? length + 1 : length;
    if (isTypeInside) bytes[start + length] = type;
    bytes[at] = isTypeInside ? CONTENT.data : type;
    bytes.writeUInt16BE(RECORD_VERSION, at + HEADER.version);
    bytes.writeUInt16BE(explicitNonceBytes + encrypted + AEAD.tagBytes, at + HEADER.length);
    const additionalLength = this.#beginRecord(bytes, at, length, recordLimit);
    copyShort(
      aeadInputs().nonce,
      AEAD.nonceBytes - explicitNonceBytes,
      bytes,
      at + HEADER.size,
      explicitNonceBytes,
    );
    this.#aead.seal(bytes, start, encrypted, additionalLength);
    return start + encrypted + AEAD.tagBytes - at;
  }

  /** Decrypts the `length` bytes at `at + contentOffset`. If the record's tag is wrong, it wipes them and returns false. */
  open(bytes: Buffer, at: number, length: number): boolean {
    const { explicitNonceBytes } = this.suite;
    const additionalLength = this.#beginRecord(bytes, at, length, SEQUENCE_LIMIT);
    copyShort(
      bytes,
      at + HEADER.size,
      aeadInputs().nonce,
      AEAD.nonceBytes - explicitNonceBytes,
      explicitNonceBytes,
    );
    return this.#aead.open(bytes, at + this.contentOffset, length, additionalLength);
  }

  /** Returns the key that follows a KeyUpdate (RFC 8446, section 7.2), and wipes this one. */
  next(): TrafficKey {
    const { suite } = this;
    const secret = secretBuffer(suite.hashBytes);
    try {
      this.#checkUsable(SEQUENCE_LIMIT + 1);
      expandLabel(suite, this.#memory.subarray(AT.secret, suite.hashBytes), 'traffic upd', secret);
      return TrafficKey.fromSecret(suite, this.#use, secret);
    } finally {
      secret.fill(0);
      this.wipe();
    }
  }

  /** Copies the key and its sequence number for another worker, and wipes it in the same step. */
  moveTo(into: Buffer, at: number): void {
    this.#checkUsable(SEQUENCE_LIMIT + 1);
    this.#memory.writeUIntBE(this.#sequence, AT.sequence, SEQUENCE_BYTES);
    this.#memory.copy(into, at);
    this.wipe();
  }

  /** Every later use throws. */
  wipe(): void {
    this.#sequence = Infinity;
    this.#memory.fill(0);
    this.#aead.destroy();
    aeadInputs().nonce.fill(0);
  }

  #checkUsable(limit: number): void {
    if (!(this.#sequence < limit)) throw new Error('This key has been wiped, or has reached its limit.');
  }

  /**
   * Uses up a sequence number, and sets the nonce and the additional data for it. Returns the length of that data. The
   * number is gone before the cipher runs, so that no failure can lead to its second use.
   */
  #beginRecord(record: Buffer, at: number, contentLength: number, limit: number): number {
    this.#checkUsable(limit);
    const sequence = this.#sequence++;
    const { nonce, additionalData } = aeadInputs();
    // The nonce is the IV XOR the sequence number (RFC 8446, section 5.3; RFC 7905, section 2). AES-GCM in TLS 1.2 lets
    // the sender choose any that do not repeat (RFC 5288, section 3), and we choose these.
    const [high, low] = [Math.floor(sequence / 2 ** 32), sequence >>> 0];
    const memory = this.#memory;
    nonce.writeInt32BE(memory.readInt32BE(AT.iv), 0);
    nonce.writeInt32BE(memory.readInt32BE(AT.iv + 4) ^ high, 4);
    nonce.writeInt32BE(memory.readInt32BE(AT.iv + 8) ^ low, 8);
    if (this.suite.version === 'TLSv1.3') {
      // RFC 8446, section 5.2.
      copyShort(record, at, additionalData, 0, HEADER.size);
      return HEADER.size;
    }
    // RFC 5246, section 6.2.3.3.
    additionalData.writeUInt32BE(high, 0);
    additionalData.writeUInt32BE(low, 4);
    copyShort(record, at, additionalData, ADDITIONAL_12.header, HEADER.length);
    additionalData.writeUInt16BE(contentLength, ADDITIONAL_12.header + HEADER.length);
    return ADDITIONAL_12.size;
  }
}

function keyIn(memory: Buffer, { algorithm }: Suite): Buffer {
  return memory.subarray(AT.key, AT.key + AEAD.keyBytes[algorithm]);
}

/** For a few bytes, a loop is several times as fast as `Buffer.copy`. */
function copyShort(from: Buffer, start: number, to: Buffer, at: number, count: number): void {
  for (let index = 0; index < count; index++) to[at + index] = from[start + index] ?? 0;
}
