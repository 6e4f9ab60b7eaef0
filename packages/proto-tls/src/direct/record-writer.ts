import { copyOf, isBatched, lazy, NO_BYTES, type Transport } from '@portwright/core';
import type { RecordLayer } from './record-layer.ts';
import type { AlertName } from './wire.ts';

/** A long write is sealed and sent in slices of about this size. It is also the most ciphertext that waits here. */
const SLICE_BYTES = 128 * 1024;
/** Room for the record that goes beyond a slice, and for a KeyUpdate before it. */
const SPARE_BYTES = 17 * 1024;

/** Nothing in it outlives one write to the transport below. */
const scratch = lazy(() => Buffer.allocUnsafeSlow(SLICE_BYTES + SPARE_BYTES));

/** Seals output, and keeps the ciphertext that the transport below has no room for. */
export class RecordWriter {
  readonly #records: RecordLayer;
  readonly #below: Transport;
  /** Set while the transport below is blocked. It may be empty. */
  #unsent: Buffer | undefined;

  constructor(records: RecordLayer, below: Transport, unsent: Buffer) {
    this.#records = records;
    this.#below = below;
    if (unsent.length > 0) this.#unsent = unsent;
  }

  get blocked(): boolean {
    return this.#unsent !== undefined;
  }

  get unsent(): Buffer {
    return this.#unsent ?? NO_BYTES;
  }

  /** Seals and sends the first slice of the data, and returns how many bytes that was. It must not be blocked. */
  writeSlice(data: Uint8Array): number {
    const [records, memory] = [this.#records, scratch()];
    const { maxContentBytes } = records.state;
    let [taken, size] = [0, 0];
    while (taken < data.length && size < SLICE_BYTES) {
      if (records.needsNewKey) {
        // In TLS 1.2 the update throws, and the records before it must have been sent by then.
        if (size > 0) break;
        size += records.updateKey().copy(memory, size);
      }
      const content = data.subarray(taken, taken + maxContentBytes);
      memory.set(content, size + records.headerBytes);
      size += records.sealData(memory, size, content.length);
      taken += content.length;
    }
    // Any other transport may keep the bytes.
    this.#send(
      isBatched(this.#below) ? memory.subarray(0, size) : copyOf(memory.subarray(0, size)),
      'borrowed',
    );
    return taken;
  }

  writeAlert(alert: AlertName): void {
    const record = this.#records.sealAlert(alert);
    if (this.#unsent) this.#unsent = Buffer.concat([this.#unsent, record]);
    else this.#send(record, 'ours');
  }

  /** Takes ciphertext that a batch could not send. */
  keep(bytes: Uint8Array): void {
    this.#unsent = copyOf(bytes);
  }

  /** Sends what has been waiting, once the transport below takes writes again. */
  flush(): void {
    const { unsent } = this;
    this.#unsent = undefined;
    this.#send(unsent, 'ours');
  }

  #send(bytes: Buffer, memory: 'borrowed' | 'ours'): void {
    const rest = bytes.length > 0 ? this.#below.write(bytes) : undefined;
    if (rest) this.#unsent = memory === 'ours' ? bytes.subarray(bytes.length - rest.length) : copyOf(rest);
  }
}
