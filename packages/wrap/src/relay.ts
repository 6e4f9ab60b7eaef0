import type { Connection } from '@portwright/core';
import type { Backend } from './backend.ts';
import type { FilterOutput, LineFilter } from './line-filter.ts';

const LF = 10;

/** Which side's failure ended a relay. A test's own failure is thrown instead. */
export type Outcome = { side: 'client' | 'backend'; error: unknown } | undefined;

export type FilterFactory = (
  side: 'client' | 'backend',
  output: Omit<FilterOutput, 'filtered'>,
) => LineFilter | undefined;

/** Moves bytes both ways, each through its filter, until both sides have finished or one has failed. */
export class Relay {
  /** The backend finished first, and not at the end of a line. */
  brokeOff = false;
  readonly #client: Connection;
  readonly #backend: Backend;
  readonly #makeFilter: FilterFactory;
  readonly #halfCloseSeconds: number;
  #finish: (outcome: Outcome) => void = () => {};
  #directions = 2;
  /** How many directions are waiting for input, rather than for room or a verdict. */
  #reading = 0;
  #over = false;
  #timer: NodeJS.Timeout | undefined;

  constructor(client: Connection, backend: Backend, makeFilter: FilterFactory, halfCloseSeconds: number) {
    this.#client = client;
    this.#backend = backend;
    this.#makeFilter = makeFilter;
    this.#halfCloseSeconds = halfCloseSeconds;
  }

  async run(): Promise<Outcome> {
    const client = this.#client;
    const { connection } = this.#backend;
    try {
      return await new Promise<Outcome>((resolve, reject) => {
        this.#finish = resolve;
        client.closed.then((error) => error && resolve({ side: 'client', error }));
        this.#pump('client', client, connection).catch(reject);
        this.#pump('backend', connection, client).catch(reject);
      });
    } finally {
      this.#over = true;
      clearTimeout(this.#timer);
    }
  }

  async #pump(side: 'client' | 'backend', from: Connection, to: Connection): Promise<void> {
    let sent: Promise<void> | undefined;
    let answered: Promise<void> | undefined;
    const filter = this.#makeFilter(side, {
      forward: (bytes) => {
        sent = to.write(bytes);
      },
      reply: (text) => {
        answered = this.#client.write(text);
      },
    });
    let lastByte: number | undefined = LF;
    let verdicts: Promise<void> | undefined;
    // Chunks flow through here without a promise, until there is something to wait for.
    const take = (chunk: Buffer): boolean => {
      if (this.#over) return false;
      this.#timer?.refresh();
      lastByte = chunk[chunk.length - 1];
      if (!filter) sent = to.write(chunk);
      verdicts = filter?.push(chunk);
      return (
        !verdicts && !filter?.closed && to.writable && !to.congested && !(answered && this.#client.congested)
      );
    };
    for (;;) {
      let more: boolean;
      try {
        this.#reading++;
        this.#timer?.refresh();
        more = await from.borrowWhile(take);
        this.#reading--;
      } catch (error) {
        return this.#finish({ side, error });
      }
      if (!more || this.#over) break;
      await verdicts;
      if (filter?.closed) return this.#finish(undefined);
      try {
        await sent;
        await answered;
      } catch {
        // Whatever the other side said before it went is still to be passed on, and its own pump will see to that.
        if (--this.#directions === 0) this.#finish(undefined);
        return;
      }
    }
    if (this.#over) return;
    await filter?.end();
    to.end();
    if (--this.#directions === 0 || filter?.closed) return this.#finish(undefined);
    if (side === 'backend') {
      this.brokeOff = lastByte !== LF;
      this.#backend.gone.then(() => setImmediate(this.#finish, undefined));
    }
    if (this.#halfCloseSeconds > 0)
      this.#timer = setTimeout(() => this.#silence(), this.#halfCloseSeconds * 1000);
  }

  /** A peer that closed looks the same as one that half-closed, so the wait for the other must end some time. */
  #silence(): void {
    if (this.#reading > 0) this.#finish(undefined);
    else this.#timer?.refresh();
  }
}
