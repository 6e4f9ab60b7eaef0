/** One client's way from accept to handler and on to its close, from top to bottom. */

import type { AsyncResource } from 'node:async_hooks';
import { Duplex } from 'node:stream';
import { setImmediate } from 'node:timers';
import { clientContexts } from '../async-context.ts';
import type { Awaitable } from '../awaitable.ts';
import { Connection, type DrainPhase } from '../connection/connection.ts';
import { beginClose, startReceiving } from '../connection/control.ts';
import { Datagram } from '../connection/datagram.ts';
import { hasMoved } from '../connection/handover.ts';
import { REMOTE_ADDRESS } from '../connection/peer.ts';
import { layerOf } from '../connection/upgrade.ts';
import type { Refusal } from '../counters.ts';
import { codeOf, explain, toError } from '../errors.ts';
import type { ListenerConfig } from '../listener/plan.ts';
import type { Intake } from '../protocol/protocol.ts';
import type { DatagramSource } from '../transport/datagram-source.ts';
import { checkedEndpoints, StreamTransport, socketEndpoints } from '../transport/stream-transport.ts';
import type { Transport } from '../transport/transport.ts';
import type { AccessControl } from './access-control.ts';
import { Adapters } from './adapters.ts';
import type { Capacity } from './capacity.ts';
import type { Client, Handlers } from './handlers.ts';
import { type Admission, checkThroughHandshakes, hasHandshakes } from './handshakes.ts';
import { IndexedSet } from './indexed-set.ts';
import { LIMIT_GOODBYE, LimitGoodbye } from './limit-goodbye.ts';
import type { Reporter } from './reporter.ts';
import { type ClientConfig, Session, type SessionOwner } from './session.ts';
import type { Permit, SharedLimits } from './shared-limits.ts';

/** Connections from a listener that cannot pause wait here, up to this many. */
const MAX_WAITING = 4096;
/** At most this many closed connections may go on waiting for a slow peer to take their output. */
const MAX_LINGERING = 16_384;

/** Serves the clients of one running server. A hook that returns no promise is not awaited, which saves time. */
export class Dispatcher implements SessionOwner {
  readonly reporter: Reporter;
  readonly sessions: IndexedSet<Session> = new IndexedSet();
  /** Makes an async context that starts as a copy of the server's. */
  readonly newContext: () => AsyncResource = clientContexts();
  readonly adapters: Adapters = new Adapters((error) =>
    this.reporter.log.logger.error(`An adapted server failed to close: ${explain(error)}`),
  );
  readonly limitGoodbye: LimitGoodbye | undefined;
  phase: DrainPhase | undefined;
  readonly #handlers: Handlers;
  readonly #access: AccessControl;
  readonly #capacity: Capacity;
  readonly #waiting: { config: ClientConfig; transport: Transport }[] = [];
  readonly #onIdle: (() => void)[] = [];
  /** The number of batches of connections that are moving in or out. */
  #moves = 0;

  constructor(handlers: Handlers, reporter: Reporter, access: AccessControl, capacity: Capacity) {
    this.#handlers = handlers;
    this.reporter = reporter;
    this.#access = access;
    this.#capacity = capacity;
    const goodbye = handlers[LIMIT_GOODBYE];
    this.limitGoodbye = goodbye ? new LimitGoodbye(goodbye) : undefined;
  }

  // 1. A listener delivers to its intake.

  intakeFor(config: ListenerConfig): Intake {
    const { reporter } = this;
    return {
      room: (kind) => (kind === 'stream' ? this.#capacity.connectionRoom() : this.#capacity.datagramRoom),
      connection: (source, addresses) =>
        this.takeConnection(
          config,
          source instanceof Duplex
            ? new StreamTransport(source, { ...socketEndpoints(source), ...checkedEndpoints(addresses) })
            : source,
        ),
      datagram: (source) => this.#takeDatagram(config, source),
      error: (error) =>
        reporter.log.warnRarely(
          'accept',
          `Cannot take clients on ${config.listener.show()} for now: ${error.message}`,
        ),
      dropped(error) {
        reporter.counters.repliesDropped++;
        reporter.log.warnRarely(
          `dropped ${codeOf(error)}`,
          `A datagram from ${config.listener.show()} was not sent: ${error.message}`,
        );
      },
    };
  }

  // 2. The client is counted, or waits for room. Each gets an async context of its own, which starts from the server's.
  // So it sees nothing that another client has put in an AsyncLocalStorage.

  takeConnection(config: ClientConfig, transport: Transport): void {
    if (this.#capacity.hasRoom) {
      this.newContext().runInAsyncScope(this.#beginSession, this, config, transport);
    } else if (this.#waiting.length < MAX_WAITING) {
      this.#waiting.push({ config, transport });
    } else {
      this.reporter.counters.refusedByLimit++;
      this.reporter.log.warnRarely(
        'waiting',
        `Clients are refused, as ${MAX_WAITING} wait for room under maxConnections.`,
      );
      transport.close();
    }
  }

  #beginSession(config: ClientConfig, transport: Transport): void {
    this.reporter.counters.connections++;
    config.clients++;
    const session = new Session(this, config, transport);
    this.sessions.add(session);
    this.reporter.sample?.add(session.client);
    this.#capacity.connectionBegan();
    this.#admit(session.client, session);
  }

  #takeDatagram(config: ListenerConfig, source: DatagramSource): void {
    const { counters } = this.reporter;
    counters.datagrams++;
    counters.bytesReceived += source.data.length;
    const datagram = new Datagram(source, counters);
    datagram.listener = config.listener;
    config.clients++;
    this.reporter.sample?.add(datagram);
    this.#capacity.datagramBegan();
    this.newContext().runInAsyncScope(this.#admit, this, datagram, undefined);
  }

  // 3. The PROXY header, the access rules, the listener's layer and the accept hooks, in that order.

  async #admit(client: Client, session: Session | undefined): Promise<void> {
    try {
      const admission = session ? this.#checkConnection(session) : this.#access.check(client);
      let refusal = admission instanceof Promise ? await admission : admission;
      if (refusal === 'gone') return session?.onHooksDone();
      const accepted = this.#handlers.postAcceptHook(client);
      if (accepted) await accepted;
      const allowed = refusal === undefined && this.#handlers.allowDenyHook(client);
      if (allowed !== true && !(await allowed)) refusal ??= 'refusedByHook';
      if (refusal === undefined) return this.#runHandler(client, session);
      this.reportRefusal(client, refusal);
      await this.#handlers.requestDeniedHook(client);
      if (session && refusal === 'refusedByLimit') this.limitGoodbye?.sendTo(session.client);
    } catch (error) {
      this.#handlerFailed(client, error);
    }
    this.#finish(client, session, false);
  }

  reportRefusal(client: Client, refusal: Refusal): void {
    const ruleOf = (): string | undefined => this.#access.ruleBehind(client, refusal);
    this.reporter.refused(client, refusal, '', refusal === 'refusedByHook' ? undefined : ruleOf);
    if (refusal === 'refusedByRule' && !client[REMOTE_ADDRESS]) this.reporter.noAddress(client);
  }

  #checkConnection(session: Session): Awaitable<Admission> {
    return this.#access.shared ? this.#waitForPermit(session, this.#access.shared) : this.#checkPeer(session);
  }

  async #waitForPermit(session: Session, limits: SharedLimits): Promise<Admission> {
    this.#capacity.countAwaitingPermit(1);
    const permitted = await Promise.race([limits.enter(session), session.client.closed]);
    this.#capacity.countAwaitingPermit(-1);
    if (permitted === true) return this.#checkPeer(session);
    if (permitted === false)
      this.reporter.refused(session.client, 'refusedByLimit', 'The hub cannot count it.', () => 'limitScope');
    session.client.destroy();
    return 'gone';
  }

  #checkPeer(session: Session): Awaitable<Admission> {
    return hasHandshakes(session.config)
      ? checkThroughHandshakes(session, this.#access, this)
      : this.#access.enter(session);
  }

  // 4. The handler. This is not an async function, because every idle connection would have to keep that function's
  // frame.

  #runHandler(client: Client, session: Session | undefined): void {
    const finished = (): unknown => this.#finish(client, session, true);
    const failed = (error: unknown): void => {
      this.#handlerFailed(client, error);
      finished();
    };
    try {
      let handling: Awaitable<void>;
      this.reporter.diagnostics.started(client, false);
      if (client instanceof Connection) {
        layerOf(client)?.accept();
        this.reporter.events.emit('connection', client);
        startReceiving(client);
        handling = this.#handlers.processRequest(client);
      } else {
        this.reporter.events.emit('datagram', client);
        handling = this.#handlers.processDatagram(client);
      }
      if (handling) Promise.resolve(handling).then(finished, failed);
      else finished();
    } catch (error) {
      failed(error);
    }
  }

  /** Returns whether the error was the handler's own fault. */
  #handlerFailed(client: Client, error: unknown): boolean {
    if (client instanceof Connection) layerOf(client)?.handlerFailed();
    return this.reporter.failed(client, error);
  }

  // A connection that has moved here from another worker starts at this step.

  adopt(config: ClientConfig, transport: Transport, permit: Permit): Session {
    const session = Object.assign(new Session(this, config, transport), permit);
    this.sessions.add(session);
    this.#capacity.connectionResumed();
    return session;
  }

  /** `ended` is told of the error, if the handler was at fault. */
  resume(session: Session, handler: () => Awaitable<void>, ended: (fault: Error | undefined) => void): void {
    const { client } = session;
    this.newContext().runInAsyncScope(async () => {
      try {
        this.reporter.diagnostics.started(client, true);
        startReceiving(client);
        await handler();
        ended(undefined);
      } catch (error) {
        ended(this.#handlerFailed(client, error) ? toError(error) : undefined);
      }
      this.#finish(client, session, true);
    });
  }

  // 5. The closing hooks, with the close between them. For a connection that has moved on, its new worker runs them.

  async #finish(client: Client, session: Session | undefined, processed: boolean): Promise<void> {
    if (processed) this.reporter.diagnostics.ended(client);
    if (session && hasMoved(session.client)) return session.onHooksDone();
    try {
      const step = this.#handlers.postProcessRequestHook(client, processed);
      if (step) await step;
    } catch (error) {
      this.reporter.failed(client, error);
    }
    if (session) beginClose(session.client);
    try {
      const step = this.#handlers.postClientConnectionHook(client);
      if (step) await step;
    } catch (error) {
      this.reporter.failed(client, error);
    }
    if (session) return session.onHooksDone();
    this.#capacity.datagramEnded();
    this.#checkIdle();
  }

  // 6. The client's room in the limits goes to the next one.

  get mayLinger(): boolean {
    return this.sessions.size - this.#capacity.connections <= MAX_LINGERING;
  }

  released(session: Session): void {
    this.#access.leave(session);
    this.#capacity.connectionEnded();
    if (this.#waiting.length === 0) return;
    // This is deferred, because a series of handlers that end at once would otherwise recurse without limit.
    setImmediate(() => {
      const next = this.#capacity.hasRoom ? this.#waiting.shift() : undefined;
      if (next) this.takeConnection(next.config, next.transport);
    });
  }

  ended(session: Session): void {
    this.sessions.delete(session);
    this.#checkIdle();
  }

  // The remaining methods are for a drain.

  /** Tells each session but those that `except` picks, and returns those. */
  announce(phase: DrainPhase, except: (session: Session) => boolean = () => false): Session[] {
    if (this.phase === phase || this.phase === 'closing') return [];
    this.phase = phase;
    if (phase === 'closing') this.adapters.announceClosing();
    const excepted: Session[] = [];
    // We loop over a copy of the list. A session that begins during a callback learns the phase by itself.
    for (const session of this.sessions.list()) {
      if (except(session)) excepted.push(session);
      else session.announce(phase);
    }
    return excepted;
  }

  /** Settles when no client is left. */
  idle(): Promise<void> {
    return new Promise((resolve) => {
      this.#onIdle.push(resolve);
      this.#checkIdle();
    });
  }

  /** The server is not idle during a move, though its connections may be in neither worker. */
  countMove(change: 1 | -1): void {
    this.#moves += change;
    this.#checkIdle();
  }

  /** Closes the connections that are waiting for room, and returns how many there were. */
  closeWaiting(): number {
    const waiting = this.#waiting.splice(0);
    for (const { transport } of waiting) transport.close();
    this.#checkIdle();
    return waiting.length;
  }

  #checkIdle(): void {
    if (
      this.#onIdle.length === 0 ||
      this.sessions.size + this.#waiting.length + this.#capacity.datagrams + this.#moves > 0
    )
      return;
    for (const resolve of this.#onIdle.splice(0)) resolve();
  }
}
