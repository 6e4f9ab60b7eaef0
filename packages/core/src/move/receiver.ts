import { closeSync } from 'node:fs';
import { clearTimeout, setImmediate, setTimeout } from 'node:timers';
import { tenths } from '../clock.ts';
import type { Delivered } from '../cluster/cluster-node.ts';
import type { HeldMessages } from '../cluster/subscriptions.ts';
import { ConnectionImport, importableFormats, watchReads } from '../connection/handover.ts';
import { deferred } from '../deferred.ts';
import type { Session } from '../dispatch/session.ts';
import type { Permit } from '../dispatch/shared-limits.ts';
import { messageOf } from '../errors.ts';
import type { StayReason } from '../generation/move-report.ts';
import type { ListenerConfig } from '../listener/plan.ts';
import { type Format, type Importer, sameFormat } from '../transport/parcel.ts';
import type { MoveContext } from './context.ts';
import type { MoveLink } from './link.ts';
import type { CommitMessage, MovedConnection, Offer, OfferMessage } from './messages.ts';
import { type ReceiverSteps, receiverSteps } from './steps.ts';
import { withFormats, withParcels } from './version-0.1.ts';

/** The next batch waits until each new handler has reached a read or ended, within these bounds. */
const WATCH_MS = { first: { least: 100, most: 1000 }, later: { least: 0, most: 500 } };
/** A handler that throws within this many tenths of a second after it resumed stops the move. */
const FAULT_TENTHS = 20;
const MAX_FAILURE_LENGTH = 1000;

/** What we hold for a connection between its offer and its commit. */
interface Expected {
  descriptors: number[];
  config: ListenerConfig;
  held: HeldMessages;
  permit: Permit;
}

interface Imported {
  session: Session;
  incoming: ConnectionImport;
}

/** The new worker's end of one link. */
export class MoveReceiver {
  readonly #context: MoveContext;
  readonly #importers: readonly Importer[];
  readonly #formats: Format[];
  readonly #link: MoveLink;
  readonly #steps: ReceiverSteps;
  #offer: OfferMessage | undefined;
  #commit: CommitMessage | undefined;
  /** An entry for each offer: what we hold for it, or why we refuse it. */
  #expected: (Expected | StayReason)[] = [];
  /** A promise for each resumed handler, which settles when it begins a read or ends. */
  #started: Promise<unknown>[] = [];

  constructor(context: MoveContext, importers: readonly Importer[], link: MoveLink) {
    this.#context = context;
    this.#importers = importers;
    this.#formats = importableFormats(importers);
    this.#link = link;
    this.#steps = receiverSteps({
      prepare: () => this.#prepare(),
      sync: () => context.cluster.sync().then(() => this.#steps.on('synced')),
      answer: () =>
        link.send({
          type: 'answer',
          refusals: this.#expected.map((one) => (typeof one === 'string' ? one : undefined)),
        }),
      resume: () => this.#conclude(this.#commit),
      discard: () => this.#conclude(undefined),
      watch: () => this.#watch(),
      report: () => link.send({ type: 'resumed' }),
    });
    link.send({ type: 'hello', formats: this.#formats });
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
    const offers = this.#offer?.offers.map(withFormats) ?? [];
    dispatcher.countMove(1);
    let received: number[];
    try {
      received = this.#link.receiveDescriptors(offers.reduce((sum, offer) => sum + offer.descriptors, 0));
    } catch (error) {
      dispatcher.reporter.warnRarely(
        'arrival',
        `Cannot take moving connections for now: ${messageOf(error)}`,
      );
      this.#expected = offers.map(() => 'waiting');
      return;
    }
    this.#expected = offers.map((offer) => {
      const descriptors = received.splice(0, offer.descriptors);
      const expected = this.#consider(offer, descriptors);
      if (typeof expected === 'string') for (const fd of descriptors) closeSync(fd);
      return expected;
    });
  }

  #consider(offer: Offer, descriptors: number[]): Expected | StayReason {
    const { dispatcher, capacity, handlers, configs, cluster, access } = this.#context;
    if (dispatcher.phase) return 'waiting';
    if (capacity.exclusive) return 'personality';
    if (typeof handlers.resumeRequest !== 'function') return 'handler';
    if (!offer.formats.every((format) => this.#formats.some((known) => sameFormat(known, format))))
      return 'format';
    const config = configs.find(({ key }) => key === offer.listener);
    if (!config) return 'listener';
    return {
      descriptors,
      config,
      held: cluster.hold(offer.topics, config.settings.maxWriteBytes),
      permit: access.adopt(offer.ticket, offer.address),
    };
  }

  /** Serves the connections that the commit has a record for, and forgets the others. */
  #conclude(commit: CommitMessage | undefined): void {
    const { dispatcher, cluster, access } = this.#context;
    // All are imported before any handler runs, because a handler may publish to the others.
    const imported = this.#expected.splice(0).flatMap((expected, index) => {
      if (typeof expected === 'string') return [];
      const record = commit?.records[index];
      const connection = record && this.#import(expected, withParcels(record), commit.delivered);
      if (connection) return connection;
      for (const fd of expected.descriptors) closeSync(fd);
      cluster.forget(expected.held);
      access.leave(expected.permit);
      return [];
    });
    this.#commit = undefined;
    this.#started = imported.map((connection) => this.#resume(connection));
    dispatcher.countMove(-1);
  }

  #import(
    expected: Expected,
    { id, age, parcels }: MovedConnection,
    delivered: Delivered,
  ): Imported | undefined {
    const { dispatcher, cluster } = this.#context;
    let incoming: ConnectionImport;
    try {
      incoming = new ConnectionImport(
        parcels.map((parcel) => ({
          ...parcel,
          descriptors: expected.descriptors.splice(0, parcel.descriptors),
        })),
        this.#importers,
      );
    } catch (error) {
      const message = `A moving connection was lost, as it could not be imported: ${messageOf(error)}`;
      dispatcher.reporter.counters.handlerErrors++;
      dispatcher.reporter.log.logger.error({ id }, message);
      this.#reportFailure(message);
      return undefined;
    }
    const session = dispatcher.adopt(expected.config, incoming.transport, expected.permit);
    session.continueFrom(id, age);
    incoming.restore(session.client);
    cluster.release(expected.held, session.client, delivered);
    return { session, incoming };
  }

  #resume({ session, incoming }: Imported): Promise<void> {
    const { promise, resolve } = deferred<void>();
    const resumedAt = tenths();
    watchReads(session.client, () => {
      resolve();
      return true;
    });
    this.#context.dispatcher.resume(
      session,
      () => incoming.readResumeState(),
      (fault) => {
        if (fault && tenths() - resumedAt <= FAULT_TENTHS) this.#reportFailure(messageOf(fault));
        resolve();
      },
    );
    return promise;
  }

  /** Makes the sender keep its other connections. */
  #reportFailure(message: string): void {
    this.#link.send({ type: 'failed', message: message.slice(0, MAX_FAILURE_LENGTH) });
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
