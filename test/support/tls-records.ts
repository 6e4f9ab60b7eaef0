/** TLS records by `node:crypto`, written from the RFCs and apart from the code under test. */
import { createCipheriv, createDecipheriv, createHmac } from 'node:crypto';

export const TYPE = { changeCipherSpec: 20, alert: 21, handshake: 22, data: 23 };
export const keyUpdate = (request) => Buffer.of(24, 0, 0, 1, request);

const uint64 = (number) => Buffer.from(BigInt(number).toString(16).padStart(16, '0'), 'hex');
const headerOf = (type, length) => Buffer.of(type, 3, 3, length >> 8, length);

function expand(hash, secret, label, length) {
  const info = Buffer.concat([Buffer.of(0, length, label.length + 6), Buffer.from(`tls13 ${label}\0\x01`)]);
  return createHmac(hash, secret).update(info).digest().subarray(0, length);
}

/** One direction of a connection. In TLS 1.2, the key and the IV are derived as in TLS 1.3, which only tests may do. */
export class ReferenceKey {
  constructor({ version, algorithm, hash }, secret, sequence = 0) {
    Object.assign(this, { hash, algorithm: algorithm.toLowerCase(), isTls13: version === 'TLSv1.3' });
    this.isExplicit = !this.isTls13 && algorithm.endsWith('GCM');
    this.use(secret, sequence);
  }

  use(secret, sequence) {
    this.key = expand(this.hash, secret, 'key', this.algorithm.includes('128') ? 16 : 32);
    Object.assign(this, { secret, sequence, iv: expand(this.hash, secret, 'iv', 12) });
  }

  update() {
    this.use(expand(this.hash, this.secret, 'traffic upd', this.secret.length), 0);
  }

  #begin(make, header, explicit, length) {
    const number = uint64(this.sequence++);
    const padded = Buffer.concat([Buffer.alloc(4), number]);
    const nonce = this.isExplicit
      ? Buffer.concat([this.iv.subarray(0, 4), explicit])
      : this.iv.map((byte, at) => byte ^ padded[at]);
    const cipher = make(this.algorithm, this.key, nonce, { authTagLength: 16 });
    return cipher.setAAD(this.isTls13 ? header : Buffer.concat([number, headerOf(header[0], length)]));
  }

  seal(type, content, padding = 0) {
    const plain = Buffer.concat([
      Buffer.from(content),
      ...(this.isTls13 ? [Buffer.of(type), Buffer.alloc(padding)] : []),
    ]);
    // A peer may choose any explicit nonce.
    const explicit = this.isExplicit ? uint64(BigInt(this.sequence) * 3n + 7n) : Buffer.alloc(0);
    const header = headerOf(this.isTls13 ? TYPE.data : type, explicit.length + plain.length + 16);
    const cipher = this.#begin(createCipheriv, header, explicit, plain.length);
    return Buffer.concat([header, explicit, cipher.update(plain), cipher.final(), cipher.getAuthTag()]);
  }

  /** Seals a KeyUpdate, and goes on with the next key. */
  sealUpdate(request) {
    const record = this.seal(TYPE.handshake, keyUpdate(request));
    this.update();
    return record;
  }

  /** Opens the whole records among the bytes, and follows their KeyUpdates. It throws at a wrong tag. */
  openAll(bytes) {
    return splitRecords(bytes).map((record) => {
      const start = this.isExplicit ? 13 : 5;
      const body = record.subarray(start, -16);
      const cipher = this.#begin(
        createDecipheriv,
        record.subarray(0, 5),
        record.subarray(5, start),
        body.length,
      );
      cipher.setAuthTag(record.subarray(-16));
      const plain = Buffer.concat([cipher.update(body), cipher.final()]);
      const [type, content] = this.isTls13 ? [plain.at(-1), plain.subarray(0, -1)] : [record[0], plain];
      if (type === TYPE.handshake && content[0] === 24) this.update();
      return { type, content };
    });
  }
}

export function splitRecords(bytes) {
  const records = [];
  for (
    let at = 0;
    at + 5 <= bytes.length && at + 5 + bytes.readUInt16BE(at + 3) <= bytes.length;
    at += records.at(-1).length
  )
    records.push(bytes.subarray(at, at + 5 + bytes.readUInt16BE(at + 3)));
  return records;
}

export const dataIn = (records) =>
  Buffer.concat(records.filter(({ type }) => type === TYPE.data).map(({ content }) => content));
