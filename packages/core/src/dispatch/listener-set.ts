import type { ListenerConfig } from '../listener/plan.ts';
import { type Intake, type Listener, SOCKET_DETAILS } from '../protocol/protocol.ts';
import type { Capacity } from './capacity.ts';

interface Entry {
  listener: Listener;
  intake: Intake;
  accepting: boolean;
}

/** A server's listeners. Each accepts only while the server is started and has room for its kind of client. */
export class ListenerSet {
  readonly #entries: Entry[];
  readonly #capacity: Capacity;
  #started = false;
  #wasStarted = false;
  /** What the listeners were last told. With this, they need not be visited each time a client comes or goes. */
  #wanted = { connections: false, datagrams: false };

  constructor(
    configs: readonly ListenerConfig[],
    capacity: Capacity,
    intakeFor: (config: ListenerConfig) => Intake,
  ) {
    this.#entries = configs.map((config) => ({
      listener: config.listener,
      intake: intakeFor(config),
      accepting: false,
    }));
    this.#capacity = capacity;
    capacity.onChange = () => this.#update();
  }

  start(): void {
    // After a rollback, the failed generation's options are still on the sockets.
    if (this.#wasStarted) for (const { listener } of this.#entries) listener[SOCKET_DETAILS]?.reconfigure();
    this.#wasStarted = true;
    this.#started = true;
    this.#update();
  }

  pause(): void {
    this.#started = false;
    this.#update();
  }

  /** Stream listeners close at once. Datagram ones only pause, as replies still need them. */
  async stop(): Promise<void> {
    this.pause();
    for (const { listener } of this.#entries) if (listener.type !== 'dgram') await listener.close();
  }

  #update(): void {
    const connections = this.#started && this.#capacity.wantsConnection;
    const datagrams = this.#started && this.#capacity.datagramRoom > 0;
    if (connections === this.#wanted.connections && datagrams === this.#wanted.datagrams) return;
    this.#wanted = { connections, datagrams };
    for (const entry of this.#entries) {
      const { listener } = entry;
      // `#wanted` is read again for each listener, because one may deliver a client from within `accept`.
      if (this.#wanted[listener.type === 'dgram' ? 'datagrams' : 'connections'] === entry.accepting) continue;
      entry.accepting = !entry.accepting;
      if (entry.accepting) listener.accept(entry.intake);
      else listener.pause?.();
    }
  }
}
