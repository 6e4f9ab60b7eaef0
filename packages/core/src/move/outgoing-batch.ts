import { setImmediate as nextTurn, setTimeout as pause } from 'node:timers/promises';
import { realTime } from '../clock.ts';
import { ClientExport, isFinishing } from '../connection/client-handover.ts';
import type { Connection } from '../connection/connection.ts';
import {
  callbackBusyFor,
  hasBusyOutput,
  isInRead,
  isOpen,
  pauseReads,
  unpauseReads,
} from '../connection/handover.ts';
import { backendsOf, copyResumeState, type StateReader, stateFormatOf } from '../connection/resume-state.ts';
import type { Session } from '../dispatch/session.ts';
import { messageOf, quote } from '../errors.ts';
import type { StayReason } from '../generation/move-report.ts';
import type { Descriptor } from '../transport/descriptor.ts';
import type { ExportHost, Format } from '../transport/parcel.ts';
import type { BackendCheck } from './backend-check.ts';
import { ClusterExport, sameItems } from './cluster-handover.ts';
import type { MoveContext } from './context.ts';
import type { MovedConnection, Offer } from './messages.ts';

/** Once a batch's parcels are this large, its other connections wait for the next batch. */
const BATCH_BYTES = 32 * 1024 * 1024;
/** How long to wait for busy handlers to begin a read: while others wait for them, and while none does. */
const GATHER_MS = { some: 250, none: 2000, check: 5 };

export interface BatchOwner {
  /** The drain is about to end, so a state that can be copied only in part is better than a lost client. */
  readonly lastCall: boolean;
  readonly backends: BackendCheck;
  /** Whether the handler is in a read, and nothing keeps the connection here. */
  isReady(session: Session): boolean;
  stays(session: Session, reason: StayReason): void;
}

interface Item {
  session: Session;
  offer: Offer;
  outgoing: ClientExport;
  cluster: ClusterExport;
  refused: boolean;
  /** Its backends' reads are paused, and what earlier reads gave has reached the handler. */
  backendsPaused: boolean;
}

/** The receiver, as a batch sees it. */
export interface BatchReceiver {
  canImport(formats: readonly Format[]): boolean;
}

/** The connections of one offer, from their preparation until each has been exported or kept. */
export class OutgoingBatch {
  /** The topics whose subscribers have been exported. */
  readonly leftTopics: string[][] = [];
  readonly #context: MoveContext;
  readonly #owner: BatchOwner;
  readonly #receiver: BatchReceiver;
  #items: Item[];

  /** The sessions' reads are paused. A session that cannot be prepared is left out. */
  constructor(
    context: MoveContext,
    host: ExportHost,
    owner: BatchOwner,
    receiver: BatchReceiver,
    sessions: readonly Session[],
  ) {
    this.#context = context;
    this.#owner = owner;
    this.#receiver = receiver;
    this.#items = sessions.flatMap((session) => this.#prepare(session, host) ?? []);
  }

  get offers(): Offer[] {
    return this.#items.map(({ offer }) => offer);
  }

  get descriptors(): Descriptor[] {
    return this.#items.flatMap(({ outgoing }) => outgoing.descriptors);
  }

  /** Lets the handlers go on while the offer stands. */
  unpause(): void {
    for (const { session } of this.#items) unpauseReads(session.client);
  }

  /** Pauses the handlers again, and waits a little for those that are not in a read. */
  async gather(): Promise<void> {
    const clients = this.#items.filter(({ refused }) => !refused).map(({ session }) => session.client);
    for (const client of clients) pauseReads(client);
    const began = realTime();
    while (this.#items.length > 0 && clients.some((client) => isOpen(client) && !isAtRest(client))) {
      const isUrgent = clients.some(this.#owner.lastCall ? isInRead : isAtRest);
      if (realTime() - began > GATHER_MS[isUrgent ? 'some' : 'none']) break;
      await pause(GATHER_MS.check);
    }
    await this.#pauseBackends();
  }

  /** This comes last, because a handler in the middle of a request needs its backend to get to its next read. */
  async #pauseBackends(): Promise<void> {
    const items = this.#items.filter(
      ({ outgoing, session }) => outgoing.backends.length > 0 && isInRead(session.client),
    );
    if (items.length === 0) return;
    for (const item of items) {
      for (const backend of item.outgoing.backends) pauseReads(backend);
      item.backendsPaused = true;
    }
    // A chunk that a read has just given is in neither connection until the handler has run and written it.
    await nextTurn();
  }

  /** Takes the receiver's answer, which has an entry for each offer. */
  refuse(refusals: readonly (StayReason | undefined)[]): void {
    for (const [index, item] of this.#items.entries()) {
      const refusal = refusals[index];
      item.refused = refusal !== undefined;
      if (refusal && refusal !== 'waiting') this.#owner.stays(item.session, refusal);
    }
  }

  /** Exports all that can go, in one turn. The result has an entry for each offer, undefined for one that stays. */
  export(reader: StateReader): (MovedConnection | undefined)[] {
    let bytes = 0;
    return this.#items.splice(0).map((item) => {
      const exported = bytes < BATCH_BYTES ? this.#export(item, reader) : undefined;
      if (!exported) return void keep(item);
      const cluster = item.cluster.commit();
      bytes += exported.bytes + cluster.bytes;
      const { id, age } = item.session;
      this.leftTopics.push(cluster.left);
      const parcels = exported.parcels.map((parcel) => ({
        ...parcel,
        descriptors: parcel.descriptors.length,
      }));
      return { id, age, parcels, ...cluster.record };
    });
  }

  /** Withdraws the offer. */
  keep(): void {
    for (const item of this.#items.splice(0)) keep(item);
  }

  #prepare(session: Session, host: ExportHost): Item | undefined {
    const { client, config, ticket } = session;
    const backends = backendsOf(client);
    const obstacle = this.#owner.backends.obstacleTo(session, backends);
    if (obstacle) return this.#leaveOut(session, obstacle);
    if ([client, ...backends].some((one) => hasBusyOutput(one, host)))
      return this.#leaveOut(session, 'output');
    try {
      const outgoing = new ClientExport(client, backends, host);
      const stateFormat = stateFormatOf(client);
      const cluster = new ClusterExport(this.#context.cluster, client);
      const formats = outgoing.formats.concat(stateFormat ?? [], cluster.formats);
      if (!this.#receiver.canImport(formats)) {
        outgoing.cancel();
        return this.#leaveOut(session, 'format');
      }
      const offer = {
        listener: config.key,
        ...cluster.offer,
        ticket,
        address: client.peerAddr,
        formats,
        stateFormat,
        descriptors: outgoing.descriptors.length,
      };
      return { session, offer, outgoing, cluster, refused: false, backendsPaused: backends.length === 0 };
    } catch (error) {
      // The transports are known to be exportable, so only the socket pair for a relay or for keys can have failed.
      const message = `Connections stay on the old code, as this worker has no file descriptors to move their TLS with. Raise the limit on open files. The error was: ${messageOf(error)}`;
      this.#context.dispatcher.reporter.log.warnRarely('descriptors', message);
      return this.#leaveOut(session, 'descriptors');
    }
  }

  #leaveOut(session: Session, reason: StayReason): undefined {
    this.#owner.stays(session, reason);
    unpauseReads(session.client);
  }

  #export(
    { session, offer, outgoing, cluster, refused, backendsPaused }: Item,
    reader: StateReader,
  ): ReturnType<ClientExport['commit']> {
    if (refused || !cluster.isAsOffered || !this.#owner.isReady(session)) return undefined;
    if (!this.#mayInterruptCallback(session)) return undefined;
    // The state must not change between its copy and the export.
    pauseReads(session.client);
    const { backends } = outgoing;
    if (!backendsPaused || backends.some(isFinishing) || stateFormatOf(session.client) !== offer.stateFormat)
      return undefined;
    const copy = this.#copyState(session, reader);
    if (!copy || !sameItems(copy.backends, backends)) return undefined;
    return this.#owner.backends.obstacleTo(session, backends) ? undefined : outgoing.commit(copy.bytes);
  }

  /** An `onTopic` callback that has awaited something may have yet to write, or to change the state. */
  #mayInterruptCallback({ client }: Session): boolean {
    if (callbackBusyFor(client) === undefined) return true;
    const message = 'The drain is ending, so a connection moves while its onTopic callback is still running.';
    if (this.#owner.lastCall) this.#context.dispatcher.reporter.log.warnRarely('busy callback', message);
    return this.#owner.lastCall;
  }

  #copyState(session: Session, reader: StateReader): { bytes: Buffer; backends: Connection[] } | undefined {
    const { reporter } = this.#context.dispatcher;
    const copy = copyResumeState(session.client, reader);
    if ('bytes' in copy && copy.lacks === undefined) return copy;
    if ('bytes' in copy && this.#owner.lastCall) {
      const message = `The drain is ending, so a connection moves with a resumeState that lacks ${quote(copy.lacks)}.`;
      reporter.log.warnRarely('partial state', message);
      return copy;
    }
    const [kind, why] =
      'bytes' in copy ? ['part', `the copy would lack ${copy.lacks}`] : [copy.refusal, copy.why];
    this.#owner.stays(session, 'state');
    const message = `A connection stays on the old code, as its resumeState cannot be copied: ${quote(why)}.`;
    return void reporter.log.warnRarely(`state ${kind}`, message);
  }
}

function keep({ session, outgoing }: Item): void {
  outgoing.cancel();
  for (const connection of [session.client, ...outgoing.backends]) unpauseReads(connection);
}

function isAtRest(client: Connection): boolean {
  return isInRead(client) && callbackBusyFor(client) === undefined;
}
