import type { ListenerConfig } from '../listener/plan.ts';
import type { Intake, Listener } from '../protocol/protocol.ts';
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
    this.#started = true;
    this.#update();
  }

  /** Stream listeners close at once. Datagram ones only pause, as replies still need them. */
  async stop(): Promise<void> {
    this.#started = false;
    this.#update();
    for (const { listener } of this.#entries) if (listener.type !== 'dgram') await listener.close();
  }

  #update(): void {
    for (const entry of this.#entries) {
      const { listener } = entry;
      const room =
        listener.type === 'dgram' ? this.#capacity.datagramRoom > 0 : this.#capacity.wantsConnection;
      if ((this.#started && room) === entry.accepting) continue;
      entry.accepting = !entry.accepting;
      if (entry.accepting) listener.accept(entry.intake);
      else listener.pause?.();
    }
  }
}
