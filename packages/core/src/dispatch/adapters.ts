import type { Listener } from '../protocol/protocol.ts';

/** Somebody else's server that runs behind ours, and starts and stops with it. */
export interface Adapter {
  /** Whether it ends its own clients, and so must be closed before the drain is over. */
  readonly endsItsClients: boolean;
  open(listener: Listener | undefined): Promise<void>;
  close(): Promise<void>;
}

/** The adapters that one running server has opened. Each is opened once and closed once. */
export class Adapters {
  readonly #opened = new Map<Adapter, Promise<void>>();
  readonly #closed = new Map<Adapter, Promise<void>>();
  readonly #failed: (error: unknown) => void;

  constructor(failed: (error: unknown) => void) {
    this.#failed = failed;
  }

  open(adapter: Adapter, listener: Listener | undefined): Promise<void> {
    const opened = this.#opened.get(adapter) ?? adapter.open(listener);
    this.#opened.set(adapter, opened);
    return opened;
  }

  /** The server is stopping, or the deadline of its drain is near. */
  announceClosing(): void {
    for (const adapter of this.#opened.keys()) if (adapter.endsItsClients) this.#close(adapter);
  }

  async closeAll(): Promise<void> {
    await Promise.all([...this.#opened.keys()].map((adapter) => this.#close(adapter)));
  }

  #close(adapter: Adapter): Promise<void> {
    const close = (): Promise<void> => adapter.close().catch(this.#failed);
    // An adapter that failed to open has been reported already.
    const closed =
      this.#closed.get(adapter) ?? Promise.resolve(this.#opened.get(adapter)).then(close, () => {});
    this.#closed.set(adapter, closed);
    return closed;
  }
}
