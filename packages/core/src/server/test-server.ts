import { inetAddress } from '../address.ts';
import { Connection } from '../connection/connection.ts';
import { limitsFrom } from '../connection/limits.ts';
import { deferred } from '../deferred.ts';
import { PortwrightError, quote, toError } from '../errors.ts';
import type { MoveHost } from '../move/context.ts';
import { MemoryLink } from '../move/memory-link.ts';
import { MoveReceiver } from '../move/receiver.ts';
import { codeLayer, defaultLayer } from '../options/layer.ts';
import { readSmallFile } from '../small-file.ts';
import { MemoryTransport, memoryImporter } from '../transport/memory-transport.ts';
import type { StartTls } from '../transport/start-tls.ts';
import { type DrainRequest, LIFECYCLE, type Lifecycle, type Runner } from '../worker/lifecycle.ts';
import { embeddedHub } from './cluster-setup.ts';
import { TEST_HOST as HOST, MemoryListener, planInMemory } from './memory-listener.ts';
import type { Server } from './server.ts';

const FIRST_CLIENT_PORT = 40_000;

export interface TestConnectOptions {
  /**
   * What the test writes reaches the handler in reads of this many bytes. Only the last read of each write may be
   * shorter.
   */
  split?: number;
  /** Which kind of port to connect to. Unset, it is that of the server's first port. */
  proto?: 'tcp' | 'ws';
}

interface Generation<S> {
  server: S;
  lifecycle: Lifecycle;
}

/** A server in the test's own process, whose connections are in memory. */
export class TestServer<S extends Server = Server> {
  readonly #options: object;
  #current: Generation<S>;
  /** Every generation that has not finished draining, with a promise that settles when it has. */
  readonly #draining = new Map<Generation<S>, Promise<void>>();
  readonly #clients = new Set<Connection>();
  #clientCount = 0;
  #reloads = 0;
  #stopped = false;

  readonly #hub: Runner['hub'] & object;

  private constructor(current: Generation<S>, options: object, hub: Runner['hub'] & object) {
    this.#hub = hub;
    this.#current = current;
    this.#options = options;
  }

  /** @internal */
  static async start<S extends Server>(
    Class: new (options?: never) => S,
    given: object,
  ): Promise<TestServer<S>> {
    const hub = embeddedHub();
    return new TestServer(await startGeneration(Class, given, { hub }), given, hub);
  }

  /** The instance that takes new connections. */
  get server(): S {
    return this.#current.server;
  }

  /** A client of the server, from 127.0.0.1. */
  async connect({ split, proto, ...dialOptions }: TestConnectOptions = {}): Promise<Connection> {
    if (split !== undefined && !(Number.isInteger(split) && split > 0)) {
      throw new PortwrightError(
        'ERR_INVALID_ARGUMENT',
        `split must be a whole number above 0, not ${quote(split)}.`,
      );
    }
    const listener = this.#current.server.listeners.find((one) => !proto || one.proto === proto);
    if (this.#stopped || !(listener instanceof MemoryListener) || !listener.intake) {
      const hasStopped = this.#stopped || this.#current.server.listeners.length === 0;
      throw new PortwrightError(
        'ERR_STATE',
        hasStopped ? 'The test server has stopped.' : `The server has no ${proto} port.`,
      );
    }
    const { intake, port, dialling } = listener;
    const [local, peer] = [
      inetAddress(HOST, FIRST_CLIENT_PORT + (this.#clientCount++ % 20_000)),
      inetAddress(HOST, port),
    ];
    const [ours, theirs] = [
      new MemoryTransport({ local, peer }),
      new MemoryTransport({ local: peer, peer: local }, split),
    ];
    MemoryTransport.join(ours, theirs);
    const { preset } = this.#current.lifecycle.services;
    // The server is the test's own, so its certificate needs no check.
    const secure: StartTls = (stream) =>
      preset.tls.client(HOST, { sslAlpn: [], tls: { rejectUnauthorized: false } }, readSmallFile)(stream);
    const client = new Connection(ours, limitsFrom({}), { secure });
    client.fullDuplex = true;
    this.#clients.add(client);
    client.closed.then(() => this.#clients.delete(client));
    ours.resume();
    intake.connection(theirs);
    if (dialling) {
      const given = codeLayer(preset.dialOptions, {
        wsPath: dialling.wsPath,
        wsPingInterval: 0,
        ...dialOptions,
      });
      await dialling.upgrade?.(
        client,
        { host: HOST, port, proto: 'ws' },
        { ...defaultLayer(preset.dialOptions), ...given },
      );
    }
    return client;
  }

  /** Starts a new instance, of `Next` or of the same class, as a reload would. If that fails, the old one serves on. */
  async reload(Next?: new (options?: never) => Server): Promise<void> {
    if (this.#stopped) throw new PortwrightError('ERR_STATE', 'The test server has stopped.');
    const old = this.#current;
    // The type stays that of the first class, which a next version usually extends.
    const Class = (Next ?? old.server.constructor) as new (options?: never) => S;
    this.#current = await startGeneration(Class, this.#options, { hub: this.#hub, reloaded: true });
    const closed = deferred<void>();
    const { preset } = old.lifecycle.services;
    const moveHost: MoveHost = {
      obstacle: undefined,
      inProcess: true,
      requestLinks() {},
      exportStream: (stream, transport) => preset.exportStream(stream, transport, moveHost),
      pair: MemoryTransport.pair,
      // A relay runs in the test's own process, so nothing has to be kept alive for it.
      addRelay() {},
    };
    this.#drain(old, {
      reason: 'reload',
      seconds: old.server.options.drainTimeout,
      closed: closed.resolve,
      moveHost,
    });
    await closed.promise;
    this.#reloads++;
    for (const { lifecycle } of [...this.#draining.keys()]) {
      const [mover, target] = [lifecycle.running()?.mover, this.#current.lifecycle.running()];
      if (!mover || !target) continue;
      const [sending, receiving] = MemoryLink.pair();
      new MoveReceiver(target, [...preset.importers, memoryImporter], receiving);
      mover.addLinks([sending], this.#reloads);
      await mover.quiet();
    }
  }

  /** Ends every connection, and waits for the handlers and the closing hooks. */
  async stop(): Promise<void> {
    this.#stopped = true;
    const generations = [...new Set([this.#current, ...this.#draining.keys()])];
    for (const generation of generations) this.#drain(generation, { reason: 'stop', seconds: STOP_SECONDS });
    for (const client of this.#clients) client.end();
    await Promise.all(this.#draining.values());
    for (const client of this.#clients) client.destroy();
  }

  [Symbol.asyncDispose](): Promise<void> {
    return this.stop();
  }

  #drain(generation: Generation<S>, request: DrainRequest): void {
    const { lifecycle } = generation;
    const closing = lifecycle.close(request);
    if (this.#draining.has(generation)) return;
    const finished = closing
      .then(() => lifecycle.hooks.childFinishHook())
      .finally(() => lifecycle.cluster.close());
    // A failure is kept for `stop` to throw.
    finished.then(
      () => generation !== this.#current && this.#draining.delete(generation),
      () => {},
    );
    this.#draining.set(generation, finished);
  }
}

/** How long handlers get to finish after their clients have ended. It is real time, even under fake timers. */
const STOP_SECONDS = 0.5;

async function startGeneration<S extends Server>(
  Class: new (options?: never) => S,
  options: object,
  runner: Runner,
): Promise<Generation<S>> {
  // The caller's type has checked the options against the class.
  const server = new Class({ ...options } as never);
  const lifecycle = server[LIFECYCLE]();
  const plan: Runner['plan'] = (settings) => planInMemory(server, lifecycle.services, settings);
  try {
    await lifecycle.prepare({ ...runner, plan, moveObstacle: () => undefined });
    await lifecycle.hooks.childInitHook();
  } catch (error) {
    await lifecycle.hooks.fatalHook(toError(error));
    await server.stop({ timeout: 0 });
    throw error;
  }
  await lifecycle.serve();
  return { server, lifecycle };
}
