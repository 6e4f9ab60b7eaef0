import {
  type BackendReport,
  type Connection,
  Dialer,
  messageOf,
  type PortSpec,
  PortwrightError,
  peekLine,
  realTime,
  type ServerServices,
} from '@portwright/core';
import type { DialerOptions } from '@portwright/preset';
import type { WrapSettings } from './options.ts';
import { refuseSelfLoop } from './self-loop.ts';

/** How long a backend that has failed is passed over, while another can be tried. */
const SKIP_MS = 5000;
/** This much of a greeting is enough to judge it by. */
const GREETING_BYTES = 512;

export interface BackendEntry {
  readonly dialer: Dialer;
  readonly report: BackendReport;
}

export interface BackendRules {
  sendProxy: 1 | 2 | undefined;
  /** In seconds, for the connection and the greeting together. 0 is no limit. */
  connectTimeout: number;
  /** For a protocol in which the server speaks first: matches a greeting that sends the client away for now. */
  busyGreeting: RegExp | undefined;
  warn(client: Connection, message: string): void;
}

/** Checks one of `destPort`'s entries, and prepares to dial it. */
export async function backendAt(
  port: PortSpec,
  given: WrapSettings,
  { preset, cache, builtIn }: ServerServices,
): Promise<BackendEntry> {
  const options = builtIn(given);
  const { engine, connectTimeout: timeout, destCaFile: sslCaFile, sslRecordLayer, maxWriteBytes } = options;
  const { keepAlive, keepAliveInterval, keepAliveCount, userTimeout } = options;
  const dialOptions: DialerOptions = {
    host: options.destAddr || undefined,
    // The option's parser has checked only that it is an object. The dialer checks each protocol that it uses.
    protocols: options.protocols as DialerOptions['protocols'],
    ...{ engine, timeout, sslCaFile, sslRecordLayer, maxWriteBytes },
    ...{ keepAlive, keepAliveInterval, keepAliveCount, userTimeout },
  };
  const dialer = new Dialer(preset, port, dialOptions, cache.readFile);
  await dialer.checkProtocol();
  await refuseSelfLoop(options, dialer);
  return { dialer, report: { name: dialer.name, state: 'untried', triedAt: 0, failures: 0 } };
}

/** A wrapper's backends, which are tried in order. */
export class BackendList {
  readonly #entries: readonly BackendEntry[];
  readonly #rules: BackendRules;
  /** Until when each backend is passed over, on `realTime()`. */
  readonly #skipped = new Map<BackendEntry, number>();

  constructor(entries: readonly BackendEntry[], rules: BackendRules) {
    this.#entries = entries;
    this.#rules = rules;
  }

  /** Throws the last backend's error if none can be reached. */
  async dial(client: Connection): Promise<Connection> {
    const left = [...this.#entries];
    for (;;) {
      // If only skipped backends are left, trying them is better than refusing the client.
      const index = Math.max(
        left.findIndex((one) => (this.#skipped.get(one) ?? 0) <= realTime()),
        0,
      );
      const [entry] = left.splice(index, 1);
      if (!entry) throw new PortwrightError('ERR_CONNECT_FAILED', 'There is no backend.');
      try {
        return await this.#try(entry, client, left.length === 0);
      } catch (error) {
        entry.report.failures++;
        if (left.length === 0) throw error;
        this.#rules.warn(
          client,
          `The backend ${entry.report.name} has failed, so the next one is tried. ${messageOf(error)}`,
        );
      }
    }
  }

  async #try(entry: BackendEntry, client: Connection, isLast: boolean): Promise<Connection> {
    const { sendProxy, busyGreeting } = this.#rules;
    // One client finds out whether it is back, and the others do not wait for that.
    if (this.#skipped.has(entry))
      this.#skipped.set(entry, realTime() + Math.max(SKIP_MS, this.#rules.connectTimeout * 1000));
    const began = realTime();
    let connection: Connection | undefined;
    let greeting = '';
    try {
      connection = await entry.dialer.dial({ proxy: sendProxy && { version: sendProxy, client } });
      // A backend with no other to take its place may be as slow to greet as its protocol allows.
      if (busyGreeting && this.#entries.length > 1) greeting = await this.#greetingOf(connection, began);
    } catch (error) {
      connection?.destroy();
      this.#record(entry, 'down');
      throw error;
    }
    this.#record(entry, 'up');
    if (isLast || !busyGreeting?.test(greeting)) return connection;
    // Such a greeting may be meant for this client alone, so the backend is not skipped for the others.
    connection.destroy();
    throw new PortwrightError('ERR_CONNECT_FAILED', 'Its greeting says to try later.');
  }

  async #greetingOf(connection: Connection, began: number): Promise<string> {
    const { connectTimeout } = this.#rules;
    const timeout = connectTimeout && Math.max(connectTimeout - (realTime() - began) / 1000, 0.001);
    const greeting = await peekLine(connection, GREETING_BYTES, { timeout }).catch((cause) => {
      throw new PortwrightError('ERR_CONNECT_FAILED', `It sent no greeting. ${messageOf(cause)}`, { cause });
    });
    if (greeting === null) throw new PortwrightError('ERR_CONNECT_FAILED', 'It closed without a greeting.');
    return greeting;
  }

  #record(entry: BackendEntry, state: 'up' | 'down'): void {
    entry.report.state = state;
    entry.report.triedAt = Date.now();
    if (state === 'down') this.#skipped.set(entry, realTime() + SKIP_MS);
    else this.#skipped.delete(entry);
  }
}
