import type { Awaitable } from '../awaitable.ts';
import type { ClusterNode } from '../cluster/cluster-node.ts';
import type { Connection } from '../connection/connection.ts';
import type { Capacity } from '../dispatch/capacity.ts';
import type { DrainCause } from '../dispatch/drain.ts';
import type { InheritedFd } from '../generation/bootstrap.ts';
import type { StayReason } from '../generation/move-report.ts';
import type { StartupCache } from '../generation/startup-cache.ts';
import type { BoundListener } from '../listener/bind.ts';
import type { ListenerConfig } from '../listener/plan.ts';
import type { Log } from '../log/log.ts';
import type { LogSink } from '../log/record.ts';
import type { MoveContext, MoveHost } from '../move/context.ts';
import type { Mover } from '../move/mover.ts';
import type { Settings } from '../options/catalogue.ts';
import type { OptionTable } from '../options/option.ts';
import type { PortSpec } from '../ports/info.ts';
import type { ServerServices } from '../protocol/preset.ts';

/** Whatever runs a server through its steps: `start()`, a worker, or inetd. */
export interface Runner {
  args?: readonly string[];
  cache?: StartupCache;
  /** Returns where the log goes, for a runner that decides this in place of the options. */
  sink?(settings: Settings): LogSink;
  /** Another worker has started this generation: it has bound the listeners and logged the start's messages. */
  quiet?: boolean;
  /** This start follows a reload. */
  reloaded?: boolean;
  inherited?: readonly InheritedFd[];
  /** What to listen on if the options name nothing. */
  fallbackPorts?: readonly PortSpec[];
  /** The listeners, in place of those that the options name. */
  plan?(settings: Settings): Awaitable<ListenerConfig[]>;
  /** Runs once the listeners are bound, before privileges are dropped. */
  bound?(bound: readonly BoundListener[], settings: Settings): Awaitable<void>;
  /** Returns why this runner cannot move connections, if it cannot. Under a runner without it, there is no reload. */
  moveObstacle?(settings: Settings): StayReason | undefined;
  capacity?(settings: Settings): Capacity;
  /** Links to the cluster's hub. Without it, the server has a hub of its own. */
  hub?(settings: Settings): Connection;
}

export interface DrainRequest {
  reason: DrainCause;
  /** It may be `Infinity`. */
  seconds: number;
  /** Where connections with a `resumeState` can go. A stop has none. */
  moveHost?: MoveHost;
  /** No more clients are being taken. */
  closed?(): void;
}

/** The steps of one server, as `run()` drives them. Kept off the class, so that no subclass can collide with them. */
export interface Lifecycle {
  readonly table: OptionTable;
  readonly log: Log;
  readonly services: ServerServices;
  /** The options as they stand before any hook has run. */
  peek(args: readonly string[]): Settings;
  /** Checks all that can be checked without binding. */
  plan(runner: Runner): Promise<ListenerConfig[]>;
  prepare(runner: Runner): Promise<void>;
  /** Under INET, settles only when the client has left and the server has closed. */
  serve(): Promise<void>;
  /** Stops or restarts taking clients, while the listeners stay open. A restart sets our socket options again. */
  setAccepting(accepting: boolean): void;
  close(request: DrainRequest): Promise<void>;
  /** The parts that serve clients, from the start until the drain has ended. */
  running(): (MoveContext & { mover?: Mover | undefined }) | undefined;
  /** The cluster stays open after `close`, for the last hook. Whoever runs the steps must close it. */
  readonly cluster: ClusterNode;
  readonly hooks: {
    childInitHook(): Awaitable<void>;
    childFinishHook(): Awaitable<void>;
    fatalHook(error: Error): Awaitable<void>;
  };
}

/** The key of the method that returns a server's lifecycle. */
export const LIFECYCLE: unique symbol = Symbol.for('portwright.lifecycle');
