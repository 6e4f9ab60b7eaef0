import { clearTimeout, setImmediate, setTimeout } from 'node:timers';
import { tenths } from '../clock.ts';
import type { HeldMessages } from '../cluster/subscriptions.ts';
import { deferred } from '../deferred.ts';
import type { Session } from '../dispatch/session.ts';
import type { Place } from '../dispatch/shared-limits.ts';
import { messageOf } from '../errors.ts';
import type { StayReason } from '../generation/move-report.ts';
import { v8 } from '../libraries.ts';
import type { ListenerConfig } from '../listener/plan.ts';
import type { Borrowed, MoveContext, MoveLink, MoveMessage, Offer } from './link.ts';
import { restoreRecord } from './record.ts';
import { type ReceiverSteps, receiverSteps } from './steps.ts';

/** The next batch waits until each new handler has reached a read or ended, within these bounds. */
const WATCH_MS = { first: { least: 100, most: 1000 }, later: { least: 0, most: 500 } };
/** A handler that throws this soon after it resumed stops the move. */
const FAULT_TENTHS = 20;
const MAX_FAILURE_LENGTH = 1000;

interface Arrival {
  socket: Borrowed;
  config: ListenerConfig;
  held: HeldMessages;
  place: Place;
}

/** The new worker's end of one link. */
export class MoveReceiver {
  readonly #context: MoveContext;
  readonly #link: MoveLink;
  readonly #steps: ReceiverSteps;
  #offer: Extract<MoveMessage, { type: 'offer' }> | undefined;
  #commit: Extract<MoveMessage, { type: 'commit' }> | undefined;
  #arrivals: (Arrival | StayReason)[] = [];
  /** For each resumed handler: it has begun a read, or its connection has closed. */
  #started: Promise<unknown>[] = [];

  constructor(context: MoveContext, link: MoveLink) {
    this.#context = context;
    this.#link = link;
    this.#steps = receiverSteps({
      prepare: () => this.#prepare(),
      sync: () => context.cluster.sync().then(() => this.#steps.on('synced')),
      answer: () =>
        link.send({
          type: 'answer',
          refusals: this.#arrivals.map((one) => (typeof one === 'string' ? one : undefined)),
        }),
      resume: () => this.#conclude(this.#commit),
      discard: () => this.#conclude(undefined),
      watch: () => this.#watch(),
      report: () => link.send({ type: 'resumed' }),
    });
    link.listen(
      (message) => {
        if (message.type === 'offer') this.#offer = message;
        if (message.type === 'commit') this.#commit = message;
        if (message.type === 'offer' || message.type === 'commit') this.#steps.on(message.type);
      },
      () => this.#steps.on('lost'),
    );
  }

  #prepare(): void {
    const { dispatcher } = this.#context;
    const offers = this.#offer?.offers ?? [];
    dispatcher.countMove(1);
    try {
      this.#arrivals = this.#link.borrow().map((socket, index) => {
        const arrival = this.#consider(offers[index], socket);
        if (typeof arrival === 'string') socket.cancel();
        return arrival;
      });
    } catch (error) {
      dispatcher.reporter.warnRarely(
        'arrival',
        `Cannot take moving connections for now: ${messageOf(error)}`,
      );
      this.#arrivals = offers.map(() => 'waiting');
    }
  }

  #consider(offer: Offer | undefined, socket: Borrowed): Arrival | StayReason {
    const { dispatcher, capacity, handlers, configs, cluster, access } = this.#context;
    if (!offer || dispatcher.phase) return 'waiting';
    if (capacity.exclusive) return 'personality';
    if (typeof handlers.resumeRequest !== 'function') return 'handler';
    const config = configs.find(({ key }) => key === offer.listener);
    if (!config) return 'listener';
    return {
      socket,
      config,
      held: cluster.hold(offer.topics, config.settings.maxWriteBytes),
      place: access.adopt(offer.ticket, offer.address),
    };
  }

  /** Serves the connections that the commit has a record for, and drops the others. */
  #conclude(commit: Extract<MoveMessage, { type: 'commit' }> | undefined): void {
    const { dispatcher, cluster, access } = this.#context;
    // All are restored before any handler runs, since a handler may publish to the others.
    const restored = this.#arrivals.splice(0).flatMap((arrival, index) => {
      if (typeof arrival === 'string') return [];
      const record = commit?.records[index];
      if (!commit || !record) {
        arrival.socket.cancel();
        cluster.forget(arrival.held);
        access.leave(arrival.place);
        return [];
      }
      const session = dispatcher.adopt(arrival.config, arrival.socket.open(), arrival.place);
      restoreRecord(session, record);
      cluster.release(arrival.held, session.client, commit.delivered);
      return { session, state: record.state };
    });
    this.#commit = undefined;
    this.#started = restored.map(({ session, state }) => this.#resume(session, state));
    dispatcher.countMove(-1);
  }

  #resume(session: Session, state: Buffer): Promise<void> {
    const { reader } = session.client.channel;
    const { promise, resolve } = deferred<void>();
    const resumedAt = tenths();
    reader.onRead = () => {
      reader.onRead = undefined;
      resolve();
    };
    // A copy, since the Buffers in a state are views of the bytes that it was read from.
    this.#context.dispatcher.resume(
      session,
      () => v8().deserialize(Buffer.from(state)),
      (fault) => {
        if (fault && tenths() - resumedAt <= FAULT_TENTHS)
          this.#link.send({ type: 'failed', message: messageOf(fault).slice(0, MAX_FAILURE_LENGTH) });
        resolve();
      },
    );
    return promise;
  }

  async #watch(): Promise<void> {
    const { least, most } = WATCH_MS[this.#offer?.first && this.#started.length > 0 ? 'first' : 'later'];
    const late = deferred<void>();
    const timer = setTimeout(late.resolve, most);
    await Promise.race([Promise.all(this.#started.splice(0)), late.promise]);
    clearTimeout(timer);
    await new Promise((resolve) => (least > 0 ? setTimeout(resolve, least) : setImmediate(resolve)));
    this.#steps.on('settled');
  }
}
