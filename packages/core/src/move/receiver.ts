import { clearInterval, setImmediate, setInterval, setTimeout } from 'node:timers';
import { secureAfterMove } from '../client/dialer.ts';
import { settlesWithin } from '../clock.ts';
import type { Delivered } from '../cluster/held-messages.ts';
import { DIALLED_FORMAT, importClient } from '../connection/client-handover.ts';
import { failConnection } from '../connection/control.ts';
import { formatsThrough } from '../connection/handover.ts';
import type { Permit } from '../dispatch/shared-limits.ts';
import { messageOf, PortwrightError } from '../errors.ts';
import type { StayReason } from '../generation/move-report.ts';
import type { ListenerConfig } from '../listener/plan.ts';
import type { Resumer } from '../protocol/preset.ts';
import { failsClearlyMore, type Tally } from '../shares.ts';
import { closeDescriptor, type Descriptor } from '../transport/descriptor.ts';
import { type Format, type Importer, includesFormats, sameFormat } from '../transport/parcel.ts';
import { ClusterImport, needsHub, PRESENCE_FORMAT } from './cluster-handover.ts';
import type { MoveContext } from './context.ts';
import { HubWait } from './hub-wait.ts';
import type { MoveLink } from './link.ts';
import {
  type CommitMessage,
  type MovedConnection,
  type MoveMessage,
  NODE_MAJOR,
  type Offer,
  type OfferMessage,
} from './messages.ts';
import { type Imported, resume } from './resume.ts';
import { type ReceiverSteps, receiverSteps } from './steps.ts';
import { withFormats, withParcels } from './version-0.1.ts';

/** The next batch waits until each new handler has reached a read or ended, within these bounds. */
const WATCH_MS = { first: { least: 100, most: 2000 }, later: { least: 0, most: 500 } };
/** While an answer takes time, the sender hears from us this often. */
const WORKING_MS = 500;
const MAX_FAILURE_LENGTH = 1000;

/** What we hold for a connection between its offer and its commit. */
interface Expected {
  descriptors: Descriptor[];
  config: ListenerConfig;
  cluster: ClusterImport;
  permit: Permit;
  /** It is undefined for a connection that goes to `resumeRequest`. */
  resumer: Resumer | undefined;
}

/** The new worker's end of one link. */
export class MoveReceiver {
  readonly #context: MoveContext;
  readonly #importers: readonly Importer[];
  /** What we can import. It is complete once `hello` has been sent. */
  readonly #formats: Format[];
  readonly #link: MoveLink;
  readonly #steps: ReceiverSteps;
  readonly #hub: HubWait;
  /** One function for each commit whose `flushed` has yet to come. */
  readonly #onFlushed: (() => void)[] = [];
  /** A sender of version 0.1 cannot judge the new code by the share that fails, so we count the doubtful cases for it. */
  readonly #tally: Tally = { total: 0, failed: 0 };
  #sender: 'current' | 'version 0.1' = 'version 0.1';
  #working: NodeJS.Timeout | undefined;
  #outOfDescriptors = false;
  /** How many gaps the program had been told of when the offer came. */
  #gapsAtOffer = 0;
  #offer: OfferMessage | undefined;
  #commit: CommitMessage | undefined;
  /** An entry for each offer: what we hold for it, or why we refuse it. */
  #expected: (Expected | StayReason)[] = [];
  /** A promise for each resumed handler, which settles when it begins a read or ends. */
  #started: Promise<unknown>[] = [];

  constructor(context: MoveContext, importers: readonly Importer[], link: MoveLink) {
    this.#context = context;
    this.#importers = importers;
    this.#formats = formatsThrough([
      ...importers.filter(({ isUsable }) => !isUsable),
      DIALLED_FORMAT,
      PRESENCE_FORMAT,
      ...context.services.resumers,
    ]);
    this.#link = link;
    this.#hub = new HubWait(context.cluster);
    this.#steps = receiverSteps({
      prepare: () => this.#prepare(),
      sync: () => this.#sync().then(() => this.#steps.on('synced')),
      answer: () => this.#answer(),
      resume: () => this.#conclude(this.#commit),
      discard: () => this.#conclude(undefined),
      watch: () => this.#watch(),
      report: () => link.send({ type: 'resumed' }),
    });
    this.#greet();
    link.listen(
      (message) => this.#onMessage(message),
      () => {
        for (const flushed of this.#onFlushed.splice(0)) flushed();
        this.#steps.on('lost');
      },
    );
  }

  async #greet(): Promise<void> {
    for (const { kind, version, isUsable } of this.#importers)
      if (await isUsable?.()) this.#formats.push({ kind, version });
    this.#link.send({ type: 'hello', formats: this.#formats, node: NODE_MAJOR });
  }

  #onMessage(message: MoveMessage): void {
    if (message.type === 'hello') this.#sender = 'current';
    else if (message.type === 'flushed') this.#onFlushed.shift()?.();
    else if (message.type === 'offer') {
      this.#offer = message;
      this.#steps.on('offer');
    } else if (message.type === 'commit') {
      this.#commit = message;
      this.#steps.on('commit');
    }
  }

  async #sync(): Promise<void> {
    const commit = this.#commit;
    if (this.#steps.state === 'preparing') await this.#loadImporters();
    if (this.#offer?.offers.some(needsHub)) return this.#context.cluster.sync();
    // These connections do not wait for a hub that is behind. What this worker publishes waits in their place, so that
    // it cannot overtake what their old handlers published.
    if (commit?.flushing) this.#sendAfter(new Promise<void>((resolve) => this.#onFlushed.push(resolve)));
    else if ((await this.#hub.briefly()) && commit) this.#sendAfter(Promise.resolve());
  }

  /** If the code for a format cannot be loaded, as after a chroot, its connections are refused. */
  async #loadImporters(): Promise<void> {
    const offers = this.#offer?.offers.map(withFormats) ?? [];
    for (const importer of this.#importers) {
      const needs = offers.map(({ formats }) => includesFormats(formats, [importer]));
      if (!importer.load || !needs.includes(true)) continue;
      await importer.load().catch((error) => {
        this.#context.dispatcher.reporter.log.warnRarely(
          'importer',
          `Cannot take connections of the kind ${importer.kind}: ${messageOf(error)}`,
        );
        this.#expected = this.#expected.map((expected, index) =>
          needs[index] ? this.#forget(expected) : expected,
        );
      });
    }
  }

  #forget(expected: Expected | StayReason): StayReason {
    if (typeof expected === 'string') return expected;
    for (const fd of expected.descriptors) closeDescriptor(fd);
    expected.cluster.cancel();
    this.#context.access.leave(expected.permit);
    return 'format';
  }

  async #sendAfter(flushed: Promise<void>): Promise<void> {
    const { cluster, dispatcher } = this.#context;
    if (await cluster.sendAfter(flushed)) return;
    const message =
      'The hub is so far behind that messages published just before and after a move may be out of order.';
    dispatcher.reporter.log.warnRarely('order', message);
  }

  #answer(): void {
    clearInterval(this.#working);
    const refusals = this.#expected.map((one) => (typeof one === 'string' ? one : undefined));
    this.#link.send({ type: 'answer', refusals, outOfDescriptors: this.#outOfDescriptors });
  }

  #prepare(): void {
    const { dispatcher } = this.#context;
    const offers = this.#offer?.offers.map(withFormats) ?? [];
    dispatcher.countMove(1);
    this.#gapsAtOffer = this.#context.cluster.gaps.told;
    this.#working = setInterval(() => this.#link.send({ type: 'working' }), WORKING_MS);
    let received: Descriptor[];
    try {
      received = this.#link.receiveDescriptors(offers.reduce((sum, offer) => sum + offer.descriptors, 0));
    } catch (error) {
      dispatcher.reporter.log.warnRarely(
        'arrival',
        `Cannot take moving connections for now: ${messageOf(error)}`,
      );
      // The sender closes the link when it hears this.
      this.#outOfDescriptors = true;
      this.#expected = offers.map(() => 'waiting');
      return;
    }
    this.#expected = offers.map((offer) => {
      const descriptors = received.splice(0, offer.descriptors);
      const expected = this.#consider(offer, descriptors);
      if (typeof expected === 'string') for (const fd of descriptors) closeDescriptor(fd);
      return expected;
    });
  }

  #consider(offer: Offer, descriptors: Descriptor[]): Expected | StayReason {
    const { dispatcher, capacity, handlers, configs, cluster, access, services } = this.#context;
    if (dispatcher.phase) return 'waiting';
    if (capacity.exclusive) return 'personality';
    const { stateFormat } = offer;
    if (!stateFormat && typeof handlers.resumeRequest !== 'function') return 'handler';
    if (!includesFormats(this.#formats, offer.formats)) return 'format';
    const config = configs.find(({ key }) => key === offer.listener);
    if (!config) return 'listener';
    return {
      descriptors,
      config,
      cluster: new ClusterImport(cluster, offer, config.settings.maxWriteBytes),
      permit: access.adopt(offer.ticket, offer.address),
      resumer: stateFormat && services.resumers.find((one) => sameFormat(one, stateFormat)),
    };
  }

  /** Serves the connections that the commit has a record for, and forgets the others. */
  #conclude(commit: CommitMessage | undefined): void {
    const { dispatcher, cluster } = this.#context;
    clearInterval(this.#working);
    this.#tally.total += commit?.records.filter(Boolean).length ?? 0;
    // All are imported before any handler runs, because a handler may publish to the others.
    const imported = this.#expected.splice(0).flatMap((expected, index) => {
      if (typeof expected === 'string') return [];
      const record = commit?.records[index];
      const connection = record && this.#import(expected, withParcels(record), commit.delivered);
      if (connection) return connection;
      this.#forget(expected);
      return [];
    });
    this.#commit = undefined;
    if (commit) this.#link.send({ type: 'imported' });
    this.#started = imported.map((connection) =>
      resume(this.#context, connection, (message, beforeRead) => this.#reportFailure(message, beforeRead)),
    );
    if (commit?.gap) cluster.gaps.report('connections have moved here from a worker that had a gap');
    // The program could not yet reach these connections when it heard of that gap.
    else if (commit && cluster.gaps.told !== this.#gapsAtOffer) cluster.gaps.end();
    dispatcher.countMove(-1);
  }

  #import(expected: Expected, record: MovedConnection, delivered: Delivered): Imported | undefined {
    const { dispatcher, services } = this.#context;
    const { id, age, parcels } = record;
    let incoming: ReturnType<typeof importClient>;
    try {
      incoming = importClient(
        parcels.map((parcel) => ({
          ...parcel,
          descriptors: expected.descriptors.splice(0, parcel.descriptors),
        })),
        this.#importers,
        (origin) => secureAfterMove(services.preset, origin),
      );
    } catch (error) {
      const message = `A moving connection could not be imported: ${messageOf(error)}`;
      dispatcher.reporter.log.lost('lostByMove', 1, message, { id });
      this.#reportFailure(message, true);
      return undefined;
    }
    const session = dispatcher.adopt(expected.config, incoming.client.transport, expected.permit);
    session.continueFrom(id, age);
    incoming.client.restore(session.client);
    if (!expected.cluster.commit(session.client, record, delivered)) {
      const message = 'More than maxWriteBytes was published to a connection while it moved.';
      dispatcher.reporter.log.lost('lostByMove', 1, message, { id });
      failConnection(session.client, new PortwrightError('ERR_WRITE_LIMIT', message));
    }
    return {
      session,
      resumer: expected.resumer,
      state: incoming.client.resumeState,
      backends: incoming.backends,
    };
  }

  #reportFailure(text: string, beforeRead: boolean): void {
    const message = text.slice(0, MAX_FAILURE_LENGTH);
    this.#tally.failed++;
    if (this.#sender === 'current') this.#link.send({ type: 'threw', message, beforeRead });
    else if (beforeRead || failsClearlyMore(this.#tally)) this.#link.send({ type: 'failed', message });
  }

  async #watch(): Promise<void> {
    const { least, most } = WATCH_MS[this.#offer?.first && this.#started.length > 0 ? 'first' : 'later'];
    await settlesWithin(Promise.all(this.#started.splice(0)), most);
    await new Promise((resolve) => (least > 0 ? setTimeout(resolve, least) : setImmediate(resolve)));
    this.#steps.on('settled');
  }
}
