import { currentContext } from '../async-context.ts';
import { tenths } from '../clock.ts';
import { Connection, type ConnectionOwner, type DrainPhase } from '../connection/connection.ts';
import { ownerOf, receivedBytes, rememberAddresses } from '../connection/control.ts';
import { layerOf } from '../connection/upgrade.ts';
import type { Counters, Refusal } from '../counters.ts';
import { type Deferred, deferred } from '../deferred.ts';
import { codeOf, messageOf, PortwrightError } from '../errors.ts';
import type { ListenerConfig } from '../listener/plan.ts';
import type { ServerListener } from '../protocol/protocol.ts';
import { describeFallback, type StartTls } from '../transport/start-tls.ts';
import type { Transport } from '../transport/transport.ts';
import type { Adapters } from './adapters.ts';
import type { Indexed } from './indexed-set.ts';
import type { LimitGoodbye } from './limit-goodbye.ts';
import type { Reporter } from './reporter.ts';
import type { Permit } from './shared-limits.ts';
/** The options for a client. There is no listener for the one on stdin and stdout. */
export type ClientConfig = Pick<ListenerConfig, 'settings' | 'startTls' | 'clients'> & {
  listener: ServerListener | undefined;
  key?: string;
};

export interface SessionOwner {
  readonly reporter: Reporter;
  readonly phase: DrainPhase | undefined;
  readonly mayLinger: boolean;
  readonly adapters: Adapters;
  readonly limitGoodbye: LimitGoodbye | undefined;
  /** Logs and counts a client that the access options or a hook have refused. */
  reportRefusal(client: Connection, refusal: Refusal): void;
  /** The hooks are done and the output is sent, so the session no longer counts toward the limits. */
  released(session: Session): void;
  /** The session has been released, and its descriptor is closed too. */
  ended(session: Session): void;
}

/** The server's state for one accepted connection: how far it has closed, and who wants to hear of a drain. */
export class Session implements ConnectionOwner, Indexed, Permit {
  readonly client: Connection;
  readonly config: ClientConfig;
  index = 0;
  // `declare` emits no field, so a connection that never gets one of these takes no memory for it.
  declare countedAs: string | undefined;
  declare ticket: string | undefined;
  /** Asks a session that cannot move to end before the deadline of a drain. It returns whether it will. */
  declare endEarly: (() => boolean) | undefined;
  /** On a listener that upgrades: the count of received bytes at which the client's request begins. */
  declare receivedBeforeRequest: number | undefined;
  declare private onHandled: Deferred<void> | undefined;
  #startedAt = tenths();
  /** Its number in this process or, if it has moved here, the whole id that it had before. */
  #id: number | string;
  readonly #owner: SessionOwner;
  /** The socket and the hooks finish in either order. */
  #socket: 'open' | 'flushed' | 'closed' = 'open';
  #hooksDone = false;
  #drainCallbacks: ((phase: DrainPhase) => void)[] | undefined;

  constructor(owner: SessionOwner, config: ClientConfig, transport: Transport) {
    this.#owner = owner;
    this.config = config;
    this.#id = owner.reporter.counters.connections;
    this.client = new Connection(transport, config.settings, this);
    this.client.listener = config.listener;
  }

  get id(): string {
    return typeof this.#id === 'string' ? this.#id : `${process.pid}-${this.#id}`;
  }

  /** In seconds. */
  get age(): number {
    return (tenths() - this.#startedAt) / 10;
  }

  /** Gives a connection that has moved here the id and the age that it had. */
  continueFrom(id: string, age: number): void {
    this.#id = id;
    this.#startedAt -= Math.round(age * 10);
  }

  get counters(): Counters {
    return this.#owner.reporter.counters;
  }

  get mayLinger(): boolean {
    return this.#owner.mayLinger;
  }

  get adapters(): Adapters {
    return this.#owner.adapters;
  }

  /** Logs and counts a client that an adapted server has refused. */
  reportRefusal(refusal: Refusal): void {
    this.#owner.reporter.refused(this.client, refusal, '', () => 'the adapted server');
  }

  beforeClose(): void {
    rememberAddresses(this.client);
  }

  onUndelivered(bytes: number, error: Error): void {
    this.counters.bytesUndelivered += bytes;
    const message = `About ${bytes} bytes of output never reached ${this.client.peer}. ${error.message}`;
    this.#owner.reporter.log.warnRarely('undelivered', message);
  }

  onSkipped(counter: 'recordsSkipped' | 'bytesSkipped', count: number, what: string): void {
    this.counters[counter] += count;
    this.#owner.reporter.log.warnRarely(counter, `Skipped ${what} from ${this.client.peer}.`);
  }

  onProtocolError(error: Error): void {
    this.#owner.reporter.failed(this.client, error);
  }

  onCallbackError(error: Error): boolean {
    layerOf(this.client)?.handlerFailed();
    return this.#owner.reporter.failed(this.client, error);
  }

  async handled(): Promise<void> {
    this.onHandled ??= deferred();
    if (!this.#hooksDone) await this.onHandled.promise;
  }

  onHooksDone(): void {
    this.#hooksDone = true;
    this.onHandled?.resolve();
    if (this.#socket !== 'open') this.#owner.released(this);
    if (this.#socket === 'closed') this.#owner.ended(this);
  }

  onFlushed(): void {
    this.#socket = 'flushed';
    if (this.#hooksDone) this.#owner.released(this);
  }

  onClosed(error: Error | undefined): void {
    if (codeOf(error) === 'ERR_WRITE_LIMIT')
      this.#owner.reporter.log.logger.warn({ peer: this.client.peer }, error?.message);
    else if (codeOf(error?.cause) === 'ERR_TLS_KEY_LIMIT')
      this.#owner.reporter.log.lost('lostByCipher', 1, messageOf(error?.cause), { id: this.id });
    this.#socket = 'closed';
    this.#drainCallbacks = undefined;
    if (this.#hooksDone) this.#owner.ended(this);
  }

  get canSecure(): boolean {
    return this.config.startTls !== undefined;
  }

  get secure(): StartTls {
    return this.config.startTls ?? refuseTls;
  }

  onTlsFallback(reason: string): void {
    this.counters.tlsFallbacks++;
    this.#owner.reporter.log.warnRarely('TLS fallback', describeFallback(reason));
  }

  get phase(): DrainPhase | undefined {
    return this.#owner.phase;
  }

  onDrain(callback: (phase: DrainPhase) => void): void {
    // A drain is announced outside the client's async context, so we restore that context for the callback.
    const context = currentContext();
    const call = async (phase: DrainPhase): Promise<void> => {
      try {
        await callback(phase);
      } catch (error) {
        this.#owner.reporter.failed(this.client, error);
      }
    };
    this.#drainCallbacks ??= [];
    this.#drainCallbacks.push((phase) => context.runInAsyncScope(call, undefined, phase));
    const { phase } = this;
    if (phase) callback('draining');
    if (phase === 'closing') callback(phase);
  }

  get hearsOfDrain(): boolean {
    return this.#drainCallbacks !== undefined || layerOf(this.client) !== undefined;
  }

  announce(phase: DrainPhase): void {
    for (const callback of this.#drainCallbacks ?? []) callback(phase);
    if (phase !== 'closing') return;
    // A browser opens connections that it may never use, and a stop need not wait for those.
    if (this.receivedBeforeRequest === receivedBytes(this.client)) this.client.destroy();
    layerOf(this.client)?.goAway();
  }
}

function refuseTls(): never {
  throw new PortwrightError(
    'ERR_TLS_CONFIG',
    'startTls() needs a certificate. Set sslCertFile and sslKeyFile.',
  );
}

/** Returns undefined for a connection that no server has accepted. */
export function sessionOf(connection: Connection): Session | undefined {
  const owner = ownerOf(connection);
  return owner instanceof Session ? owner : undefined;
}

/** Returns the seconds since the client was accepted, by whichever worker. */
export function ageOf(client: Connection): number {
  return sessionOf(client)?.age ?? 0;
}

/** Lets a drain ask for this client's end at some time in its last part. See goodbyes.ts. */
export function offerToEndEarly(client: Connection, end: () => boolean): void {
  const session = sessionOf(client);
  if (session) session.endEarly = end;
}
