/**
 * AES-GCM and ChaCha20-Poly1305, by OpenSSL's EVP functions, which the Node binary exports. `node:crypto` makes several
 * objects for each message, and takes about ten times as long for a short one.
 *
 * These calls take raw addresses. `AeadKey.#transform` is the only place where one is made from a caller's numbers.
 */

import { Buffer } from 'node:buffer';
import { lazy } from '../lazy.ts';
import { needSys } from './libc.ts';

export type AeadAlgorithm = 'AES-128-GCM' | 'AES-256-GCM' | 'ChaCha20-Poly1305';

export const AEAD = {
  keyBytes: { 'AES-128-GCM': 16, 'AES-256-GCM': 32, 'ChaCha20-Poly1305': 32 },
  nonceBytes: 12,
  tagBytes: 16,
  maxAdditionalBytes: 16,
  maxMessageBytes: 64 * 1024,
} as const;

const NULL = 0;
const OK = 1;
const KEEP_DIRECTION = -1;
const CONTROL = { getTag: 0x10, setTag: 0x11 };
/** The memory that all calls share. `rest` is where EVP_CipherFinal_ex may write, though these ciphers write nothing. */
const SHARED = { written: 0, nonce: 16, additional: 32, rest: 48, size: 128 };

type Call = (...args: (number | string)[]) => number;

const evp = lazy(() => {
  const { ffi } = needSys('The direct record layer');
  const library = ffi.load(null);
  // Pointers are declared as integers, which koffi passes in half the time. Each of the functions returns a number.
  const declare = (prototype: string): Call => library.func(prototype.replaceAll('ptr', 'intptr_t')) as Call;
  const memory = Buffer.alloc(SHARED.size);
  return {
    fetchCipher: declare('ptr EVP_CIPHER_fetch(ptr, const char *, ptr)'),
    newContext: declare('ptr EVP_CIPHER_CTX_new()'),
    freeContext: declare('void EVP_CIPHER_CTX_free(ptr)'),
    init: declare('int EVP_CipherInit_ex(ptr, ptr, ptr, ptr, ptr, int)'),
    update: declare('int EVP_CipherUpdate(ptr, ptr, ptr, ptr, int)'),
    final: declare('int EVP_CipherFinal_ex(ptr, ptr, ptr)'),
    control: declare('int EVP_CIPHER_CTX_ctrl(ptr, int, int, ptr)'),
    clearErrors: declare('void ERR_clear_error()'),
    addressOf: ffi.address,
    ciphers: new Map<AeadAlgorithm, number>(),
    memory,
    address: Number(ffi.address(memory)),
    written: new Int32Array(memory.buffer, memory.byteOffset + SHARED.written, 1),
  };
});

/** The caller fills these two in before each `seal` or `open`. */
export const aeadInputs: () => { nonce: Buffer; additionalData: Buffer } = lazy(() => ({
  nonce: evp().memory.subarray(SHARED.nonce, SHARED.nonce + AEAD.nonceBytes),
  additionalData: evp().memory.subarray(SHARED.additional, SHARED.additional + AEAD.maxAdditionalBytes),
}));

function failure(what: string): Error {
  // node:tls would take what is left in OpenSSL's queue for an error of its own.
  evp().clearErrors();
  return new Error(`OpenSSL could not ${what}`);
}

/** One key, for one direction. It has a context of its own, which saves the key's expansion for each message. */
export class AeadKey {
  readonly #use: 'seal' | 'open';
  /** It is NULL once the key has been destroyed. */
  #context = NULL;

  /** OpenSSL copies the key, and keeps its copy until `destroy`. */
  constructor(algorithm: AeadAlgorithm, use: 'seal' | 'open', key: Buffer) {
    const { ciphers, fetchCipher, newContext, init, addressOf } = evp();
    if (key.length !== AEAD.keyBytes[algorithm]) throw new RangeError(`The key does not fit ${algorithm}.`);
    const cipher = ciphers.get(algorithm) ?? fetchCipher(NULL, algorithm, NULL);
    if (cipher === NULL) throw failure(`find ${algorithm}`);
    ciphers.set(algorithm, cipher);
    this.#use = use;
    this.#context = newContext();
    if (this.#context === NULL) throw failure('make a context');
    if (init(this.#context, cipher, NULL, Number(addressOf(key)), NULL, Number(use === 'seal')) === OK)
      return;
    this.destroy();
    throw failure('take a key');
  }

  /** Encrypts `length` bytes in place, and writes the tag behind them. */
  seal(bytes: Uint8Array, start: number, length: number, additionalLength: number): void {
    const { final, control, address } = evp();
    const tag = this.#transform('seal', bytes, start, length, additionalLength);
    if (
      final(this.#context, address + SHARED.rest, address + SHARED.written) !== OK ||
      control(this.#context, CONTROL.getTag, AEAD.tagBytes, tag) !== OK
    )
      throw failure('make a tag');
  }

  /** Decrypts `length` bytes in place, and returns whether the tag behind them is right. If not, they are wiped. */
  open(bytes: Uint8Array, start: number, length: number, additionalLength: number): boolean {
    const { final, control, clearErrors, address } = evp();
    const tag = this.#transform('open', bytes, start, length, additionalLength);
    if (
      control(this.#context, CONTROL.setTag, AEAD.tagBytes, tag) === OK &&
      final(this.#context, address + SHARED.rest, address + SHARED.written) === OK
    )
      return true;
    bytes.fill(0, start, start + length);
    clearErrors();
    return false;
  }

  /** OpenSSL wipes its copy of the key. */
  destroy(): void {
    evp().freeContext(this.#context);
    this.#context = NULL;
  }

  /** Checks every length, and runs the cipher over the message. Returns the address of the tag. */
  #transform(
    use: 'seal' | 'open',
    bytes: Uint8Array,
    start: number,
    length: number,
    additionalLength: number,
  ): number {
    const context = this.#context;
    if (context === NULL || use !== this.#use) throw new Error(`This key cannot ${use} a message.`);
    if (
      !isCountUpTo(length, AEAD.maxMessageBytes) ||
      !isCountUpTo(start, bytes.length - length - AEAD.tagBytes) ||
      !isCountUpTo(additionalLength, AEAD.maxAdditionalBytes)
    )
      throw new RangeError('A message or its tag lies outside its buffer.');
    const { init, update, addressOf, address, written } = evp();
    const message = Number(addressOf(bytes)) + start;
    if (
      init(context, NULL, NULL, NULL, address + SHARED.nonce, KEEP_DIRECTION) === OK &&
      update(context, NULL, address + SHARED.written, address + SHARED.additional, additionalLength) === OK &&
      update(context, message, address + SHARED.written, message, length) === OK &&
      written[0] === length
    )
      return message + length;
    bytes.fill(0, start, start + length);
    throw failure(`${use} a message`);
  }
}

function isCountUpTo(value: number, most: number): boolean {
  return Number.isInteger(value) && value >= 0 && value <= most;
}
