import type { Log } from '../log/log.ts';
import type { LogSink } from '../log/record.ts';
import type { Settings } from '../options/catalogue.ts';
import type { OptionTable } from '../options/option.ts';
import type { PortSpec } from '../ports/info.ts';
import type { Bound, Inherited } from '../protocol/bind.ts';
import type { Planned } from '../protocol/plan.ts';
import type { Awaitable } from '../protocol/protocol.ts';
import type { Capacity } from './capacity.ts';

/** Whatever runs a server through its steps: `start()`, a worker, or inetd. */
export interface Runner {
  args?: readonly string[];
  /** Where logs go, when that is not for the options to say. */
  sink?(settings: Settings): LogSink;
  /** Keeps the start's messages out of the log, as another worker has given them. */
  quiet?: boolean;
  /** This start follows a reload. */
  reloaded?: boolean;
  inherited?: readonly Inherited[];
  /** What to listen on if the options name nothing. */
  fallbackPorts?: readonly PortSpec[];
  /** Runs once the listeners are bound, while the process still has all its rights. */
  bound?(bound: readonly Bound[], settings: Settings): Awaitable<void>;
  capacity?(settings: Settings): Capacity;
}

export interface Departure {
  reason: 'reload' | 'retire' | 'stop';
  seconds: number;
  /** No more clients are being taken. */
  closed?(): void;
}

/** The steps of one server, as `run()` drives them. Kept off the class, so that no subclass can collide with them. */
export interface Lifecycle {
  readonly table: OptionTable;
  readonly log: Log;
  /** The options as they stand before any hook has run. */
  peek(args: readonly string[]): Settings;
  /** Checks all that can be checked without binding. */
  plan(runner: Runner): Promise<Planned[]>;
  prepare(runner: Runner): Promise<void>;
  /** Under INET, settles only when the client has left and the server has closed. */
  serve(): Promise<void>;
  close(departure: Departure): Promise<void>;
  readonly hooks: {
    childInitHook(): Awaitable<void>;
    childFinishHook(): Awaitable<void>;
    fatalHook(error: Error): Awaitable<void>;
  };
}
