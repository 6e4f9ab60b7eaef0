import { AsyncResource } from 'node:async_hooks';
import { Duplex } from 'node:stream';
import type { DrainPhase } from '../connection/connection.ts';
import { Datagram, type DatagramSource } from '../connection/datagram.ts';
import { StreamTransport } from '../connection/stream-transport.ts';
import type { Transport } from '../connection/transport.ts';
import { counters } from '../counters.ts';
import type { Intake } from '../protocol/protocol.ts';
import type { Capacity } from './capacity.ts';
import { runRequest, type Visit } from './request.ts';
import { Roll } from './roll.ts';
import { type Door, Session, type SessionKeeper } from './session.ts';
import type { Client, Site } from './site.ts';

/** Connections from a listener that cannot pause wait here, up to this many. */
const MAX_WAITING = 4096;
const COMPLAINT_INTERVAL_MS = 10_000;

interface Post {
  door: Door;
  intake: Intake;
  accepting: boolean;
}

/** Takes clients from the listeners while there is room for them, and knows when the last has left. */
export class Dispatcher implements SessionKeeper {
  readonly site: Site;
  readonly sessions: Roll<Session> = new Roll();
  phase: DrainPhase | undefined;
  readonly #capacity: Capacity;
  readonly #posts: Post[];
  readonly #waiting: { door: Door; transport: Transport }[] = [];
  #started = false;
  readonly #onIdle: (() => void)[] = [];
  #lastComplaint = -Infinity;

  constructor(site: Site, doors: readonly Door[], capacity: Capacity) {
    this.site = site;
    this.#capacity = capacity;
    capacity.onChange = () => this.#adjust();
    this.#posts = doors.map((door) => ({
      door,
      accepting: false,
      intake: {
        room: (kind) => (kind === 'stream' ? capacity.offerConnection() : capacity.datagramRoom),
        connection: (source) => this.#take(door, source),
        datagram: (source) => this.#takeDatagram(door, source),
        error: (error) => this.#complain(door, error),
      },
    }));
  }

  start(): void {
    this.#started = true;
    this.#adjust();
  }

  /** Stream listeners close at once. Datagram ones only pause, as replies still need them. */
  async stopTaking(): Promise<void> {
    this.#started = false;
    this.#adjust();
    for (const { door } of this.#posts) if (door.listener?.type !== 'dgram') await door.listener?.close();
  }

  announce(phase: DrainPhase): void {
    if (this.phase === phase || this.phase === 'closing') return;
    this.phase = phase;
    // A session that a callback lets in has been told already.
    for (const session of this.sessions.list()) session.announce(phase);
  }

  idle(): Promise<void> {
    return new Promise((resolve) => {
      this.#onIdle.push(resolve);
      this.#noticeIdle();
    });
  }

  cutOff(): void {
    for (const { transport } of this.#waiting.splice(0)) transport.close();
    for (const { client } of this.sessions.list()) client.destroy();
  }

  /** Serves a client that no listener brought, and settles when it has left. */
  serveOne(source: Transport): Promise<void> {
    for (const { door } of this.#posts.slice(0, 1)) this.#take(door, source);
    return this.idle();
  }

  #take(door: Door, source: Duplex | Transport): void {
    const transport = source instanceof Duplex ? new StreamTransport(source) : source;
    if (this.#capacity.hasPlace) {
      this.#serve(door, transport);
    } else if (this.#waiting.length < MAX_WAITING) {
      this.#waiting.push({ door, transport });
    } else {
      counters.refusedByLimit++;
      transport.close();
    }
  }

  released(): void {
    this.#capacity.connectionEnded();
    if (this.#waiting.length === 0) return;
    // Not from here: a run of handlers that end at once would nest without limit.
    setImmediate(() => {
      const next = this.#capacity.hasPlace ? this.#waiting.shift() : undefined;
      if (next) this.#serve(next.door, next.transport);
    });
  }

  ended(session: Session): void {
    this.sessions.delete(session);
    this.#noticeIdle();
  }

  #serve(door: Door, transport: Transport): void {
    counters.connections++;
    const session = new Session(this, door, transport);
    this.sessions.add(session);
    this.#capacity.connectionBegan();
    inOwnContext(this.site, session.client, session);
  }

  #takeDatagram(door: Door, source: DatagramSource): void {
    counters.datagrams++;
    counters.bytesReceived += source.data.length;
    const datagram = new Datagram(source);
    datagram.listener = door.listener;
    this.#capacity.datagramBegan();
    inOwnContext(this.site, datagram, {
      admit: () => this.site.gate.judge(datagram),
      dismiss: nothing,
      done: this.#datagramDone,
    });
  }

  readonly #datagramDone = (): void => {
    this.#capacity.datagramEnded();
    this.#noticeIdle();
  };

  #adjust(): void {
    for (const post of this.#posts) {
      const { listener } = post.door;
      const room =
        listener?.type === 'dgram' ? this.#capacity.datagramRoom > 0 : this.#capacity.wantsConnection;
      if ((this.#started && room) === post.accepting) continue;
      post.accepting = !post.accepting;
      if (post.accepting) listener?.accept(post.intake);
      else listener?.pause?.();
    }
  }

  #noticeIdle(): void {
    if (this.#onIdle.length === 0 || this.sessions.size + this.#waiting.length + this.#capacity.datagrams > 0)
      return;
    for (const resolve of this.#onIdle.splice(0)) resolve();
  }

  #complain({ listener }: Door, error: Error): void {
    if (performance.now() - this.#lastComplaint < COMPLAINT_INTERVAL_MS) return;
    this.#lastComplaint = performance.now();
    this.site.log.logger.warn(`Cannot take clients on ${listener?.show()} for now: ${error.message}`);
  }
}

function nothing(): void {}

/** So that what one handler puts in an AsyncLocalStorage is not seen by the next one in the same batch. */
function inOwnContext(site: Site, client: Client, visit: Visit): void {
  new AsyncResource('portwright.request').runInAsyncScope(runRequest, undefined, site, client, visit);
}
