import { PortwrightError } from '@portwright/core';
import { nodeCrypto } from '../key-file.ts';
import { expandLabel, prf, secretBuffer } from './key-schedule.ts';
import type { Suite } from './suites.ts';

/** The exporter secret of TLS 1.3, or the master secret of TLS 1.2 and then the client's and the server's random. */
const AT = { secret: 0, randoms: 48 };
export const EXPORTER_BYTES: number = AT.randoms + 64;

/** Does for a direct session what `TLSSocket.exportKeyingMaterial` does. */
export class Exporter {
  readonly #suite: Suite;
  #memory: Buffer | undefined = secretBuffer(EXPORTER_BYTES);

  /** Copies the parts, one behind the other. */
  constructor(suite: Suite, ...parts: Buffer[]) {
    this.#suite = suite;
    parts.reduce((at, part) => at + part.copy(this.#usableMemory(), at), 0);
  }

  export(length: number, label: string, context?: Uint8Array): Buffer {
    const isContextValid =
      context === undefined || (context instanceof Uint8Array && context.length <= 0xffff);
    if (!Number.isInteger(length) || length < 1 || typeof label !== 'string' || !isContextValid) {
      const message =
        'exportKeyingMaterial() takes a length above 0, a label, and maybe a Buffer under 64 KiB.';
      throw new PortwrightError('ERR_INVALID_ARGUMENT', message);
    }
    const [suite, memory, result] = [this.#suite, this.#usableMemory(), Buffer.alloc(length)];
    if (suite.version === 'TLSv1.2') {
      // RFC 5705, section 4.
      if (/^((client|server) finished|(extended )?master secret|key expansion)/.test(label))
        throw new PortwrightError('ERR_INVALID_ARGUMENT', `TLS itself uses the label "${label}".`);
      const given = context ? [Buffer.of(context.length >> 8, context.length), context] : [];
      prf(
        suite,
        memory.subarray(AT.secret, AT.randoms),
        label,
        [memory.subarray(AT.randoms), ...given],
        result,
      );
      return result;
    }
    // RFC 8446, section 7.5.
    const digest = (bytes: Uint8Array | string = ''): Buffer =>
      nodeCrypto().createHash(suite.hash).update(bytes).digest();
    const derived = secretBuffer(suite.hashBytes);
    try {
      expandLabel(suite, memory.subarray(AT.secret, suite.hashBytes), label, derived, digest());
      expandLabel(suite, derived, 'exporter', result, digest(context));
      return result;
    } finally {
      derived.fill(0);
    }
  }

  /** Copies the secret for another worker, and wipes it in the same step. */
  moveTo(into: Buffer, at: number): void {
    this.#usableMemory().copy(into, at);
    this.wipe();
  }

  wipe(): void {
    this.#memory?.fill(0);
    this.#memory = undefined;
  }

  #usableMemory(): Buffer {
    if (this.#memory) return this.#memory;
    throw new PortwrightError(
      'ERR_STATE',
      'The connection has closed or moved, and its keys have been wiped.',
    );
  }
}
