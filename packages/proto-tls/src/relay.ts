import { type Connection, internalLink, Pump, type Transport, type TransportPair } from '@portwright/core';

const CHECK_MS = 1000;
/** How long a peer may take none of the output of a handler that has closed. */
const ABANDONED_SECONDS = 60;

/** Passes plaintext between a TLS layer that stays in this worker and the pair whose far end has moved. */
export class Relay {
  /** Settles when both sides have closed. */
  readonly ended: Promise<void>;
  readonly #secure: Connection;
  readonly #plain: Connection;
  readonly #pair: TransportPair;
  #handlerOutput: 'open' | 'ended' = 'open';
  #checks: NodeJS.Timeout | undefined;

  constructor(tls: Transport, inputEnded: boolean, pair: TransportPair) {
    this.#secure = internalLink(tls, { inputEnded });
    this.#plain = internalLink(pair.takeNear());
    this.#pair = pair;
    this.ended = this.#run();
  }

  async #run(): Promise<void> {
    const [secure, plain] = [this.#secure, this.#plain];
    pump(secure, plain, () => {});
    pump(plain, secure, () => this.#startChecks()).then(() => {
      this.#handlerOutput = 'ended';
      this.#startChecks();
    });
    if (await secure.closed) await plain.close();
    await plain.closed;
  }

  /**
   * The end of the handler's output does not say whether it has closed or reads on. And while the peer is not taking
   * output, we do not even read that far. So in both cases we ask the pair from time to time.
   */
  #startChecks(): void {
    this.#checks ??= setInterval(() => this.#check(), CHECK_MS).unref();
  }

  #check(): void {
    const [secure, plain] = [this.#secure, this.#plain];
    const ended = this.#handlerOutput === 'ended';
    if (ended || secure.congested) {
      if (plain.writable && !this.#pair.isFarClosed()) return;
      if (ended) {
        plain.destroy();
        secure.close();
      } else if (secure.timeout() === 0) secure.timeout(ABANDONED_SECONDS);
    }
    clearInterval(this.#checks);
    this.#checks = undefined;
  }
}

/** Copies one direction with back-pressure, and settles once the end has been passed on. */
function pump(from: Connection, to: Connection, onCongested: () => void): Promise<void> {
  return new Promise((resolve) => {
    const done = (): void => resolve(to.end());
    const owner = {
      finished: false,
      onActivity() {},
      onCongested,
      drained: done,
      blocked: done,
      readFailed: done,
    };
    new Pump({ ...owner, refused: done, testFailed: done }, 'client', from, to).start();
  });
}
