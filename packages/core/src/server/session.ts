import type { Duplex } from 'node:stream';
import type { TLSSocket } from 'node:tls';
import { Connection, type ConnectionOwner, type DrainPhase } from '../connection/connection.ts';
import type { Transport } from '../connection/transport.ts';
import type { Refusal } from '../counters.ts';
import { codeOf, messageOf, PortwrightError } from '../errors.ts';
import type { Settings } from '../options/catalogue.ts';
import type { Awaitable, Listener } from '../protocol/protocol.ts';
import { TlsAcceptor } from '../tls/acceptor.ts';
import { readProxyHeader } from './gate.ts';
import type { Visit } from './request.ts';
import type { Enrolled } from './roll.ts';
import type { Site } from './site.ts';

/** A way in, and the terms for those who take it. */
export interface Door {
  listener: Listener | undefined;
  settings: Settings;
  /** For `startTls`, where there is a certificate. */
  tls: TlsAcceptor | undefined;
}

export function doorFor({ listener, settings }: { listener?: Listener; settings: Settings }): Door {
  const startsPlain = settings.sslCertFile && listener?.type !== 'dgram' && listener?.proto !== 'tls';
  return { listener, settings, tls: startsPlain ? new TlsAcceptor(settings) : undefined };
}

export interface SessionKeeper {
  readonly site: Site;
  readonly phase: DrainPhase | undefined;
  /** The handler is done and its output sent, so the session no longer takes up a place. */
  released(): void;
  /** Its descriptor is closed too. */
  ended(session: Session): void;
}

/** One accepted connection, from the server's side. */
export class Session implements ConnectionOwner, Visit, Enrolled {
  readonly client: Connection;
  place = 0;
  readonly #keeper: SessionKeeper;
  readonly #door: Door;
  /** The socket and the hooks finish in either order. */
  #socket: 'in use' | 'flushed' | 'closed' = 'in use';
  #hooksDone = false;
  #countedAs: string | undefined;
  #drainCallbacks: ((phase: DrainPhase) => void)[] | undefined;

  constructor(keeper: SessionKeeper, door: Door, transport: Transport) {
    this.#keeper = keeper;
    this.#door = door;
    this.client = new Connection(transport, door.settings, this);
    this.client.listener = door.listener;
    this.client.channel.counted = true;
  }

  admit(): Awaitable<Refusal | 'gone' | undefined> {
    const { listener, settings } = this.#door;
    return settings.proxyProtocol || listener?.wrap ? this.#admitThroughLayers() : this.#judge();
  }

  #judge(): Awaitable<Refusal | undefined> {
    const { gate } = this.#keeper.site;
    const place = gate.enter(this.client);
    if (place === false) return 'refusedByLimit';
    this.#countedAs = place;
    return gate.judge(this.client);
  }

  async #admitThroughLayers(): Promise<Refusal | 'gone' | undefined> {
    const { listener, settings } = this.#door;
    const { client } = this;
    let stage: Refusal = 'refusedByProxy';
    try {
      if (settings.proxyProtocol) await readProxyHeader(client, settings);
      const refusal = await this.#judge();
      if (!listener?.wrap) return refusal;
      stage = 'refusedByHandshake';
      // No hook may write in the clear to a client that expects the layer.
      if (refusal) client.destroy();
      else client.tls = asTls(await client.channel.layer((stream) => listener.wrap?.(stream) ?? stream));
      return refusal;
    } catch (error) {
      this.#keeper.site.refused(client, stage, messageOf(error));
      client.destroy();
      return 'gone';
    }
  }

  dismiss(): void {
    this.client.channel.close();
  }

  done(): void {
    this.#hooksDone = true;
    this.#settle(this.#socket !== 'in use');
  }

  onFlushed(): void {
    this.#socket = 'flushed';
    this.#settle(this.#hooksDone);
  }

  onClosed(error: Error | undefined): void {
    if (codeOf(error) === 'ERR_WRITE_LIMIT')
      this.#keeper.site.log.logger.warn({ peer: this.client.peer }, error?.message);
    this.#socket = 'closed';
    this.#drainCallbacks = undefined;
    this.#settle(false);
  }

  #settle(release: boolean): void {
    if (release) {
      if (this.#countedAs !== undefined) this.#keeper.site.gate.leave(this.#countedAs);
      this.#keeper.released();
    }
    if (this.#hooksDone && this.#socket === 'closed') this.#keeper.ended(this);
  }

  get canSecure(): boolean {
    return this.#door.tls !== undefined;
  }

  secure(stream: Duplex): Promise<TLSSocket> {
    if (this.#door.tls) return this.#door.tls.secure(stream);
    throw new PortwrightError(
      'ERR_TLS_CONFIG',
      'startTls() needs a certificate. Set sslCertFile and sslKeyFile.',
    );
  }

  get phase(): DrainPhase | undefined {
    return this.#keeper.phase;
  }

  onDrain(callback: (phase: DrainPhase) => void): void {
    this.#drainCallbacks ??= [];
    this.#drainCallbacks.push(callback);
    const { phase } = this;
    if (phase) callback('draining');
    if (phase === 'closing') callback(phase);
  }

  announce(phase: DrainPhase): void {
    for (const callback of this.#drainCallbacks ?? []) {
      // A callback may throw, or be async and reject.
      (async () => callback(phase))().catch((error) => this.#keeper.site.failed(this.client, error));
    }
  }
}

function asTls(stream: Duplex): TLSSocket | undefined {
  // Checked by a member, since `instanceof` would load node:tls for every kind of layer.
  return 'getPeerCertificate' in stream ? (stream as TLSSocket) : undefined;
}
