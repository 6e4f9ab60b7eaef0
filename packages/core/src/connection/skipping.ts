import { PortwrightError, quote } from '../errors.ts';
import type { Channel } from './channel.ts';

export interface OversizeOption {
  /**
   * With `skip`, a record beyond `maxBytes` is dropped as it arrives, and the read goes on to the next one. A server
   * counts and logs it. The default is `error`.
   */
  oversize?: 'error' | 'skip' | undefined;
}

/** Says whether a read skips long records, and reports the input that it drops. */
export class Skipping {
  readonly oversize: boolean;
  readonly #channel: Channel;

  constructor(channel: Channel, { oversize = 'error' }: OversizeOption = {}) {
    if (oversize !== 'error' && oversize !== 'skip')
      throw new PortwrightError(
        'ERR_INVALID_ARGUMENT',
        `oversize must be 'error' or 'skip', not ${quote(oversize)}.`,
      );
    this.oversize = oversize === 'skip';
    this.#channel = channel;
  }

  skippedRecord(limit: number): void {
    this.#channel.observer?.onSkipped?.('recordsSkipped', 1, `a record of more than ${limit} bytes`);
  }

  skippedBytes(count: number): void {
    this.#channel.observer?.onSkipped?.('bytesSkipped', count, `${count} bytes that are in no whole frame`);
  }
}
