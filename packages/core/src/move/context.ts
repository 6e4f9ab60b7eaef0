import type { ClusterNode } from '../cluster/cluster-node.ts';
import type { AccessControl } from '../dispatch/access-control.ts';
import type { Capacity } from '../dispatch/capacity.ts';
import type { Dispatcher } from '../dispatch/dispatcher.ts';
import type { Handlers } from '../dispatch/handlers.ts';
import type { StayReason } from '../generation/move-report.ts';
import type { ListenerConfig } from '../listener/plan.ts';
import type { ServerServices } from '../protocol/preset.ts';
import type { ExportHost } from '../transport/parcel.ts';

/** The parts of a running server that a move uses. */
export interface MoveContext {
  dispatcher: Dispatcher;
  cluster: ClusterNode;
  access: AccessControl;
  capacity: Capacity;
  handlers: Handlers;
  services: ServerServices;
  configs: readonly ListenerConfig[];
}

/** What runs a draining server, and finds it other servers to move its connections to: a worker, or `testServer`. */
export interface MoveHost extends ExportHost {
  /** Why no connection at all can move from here, if that is so. */
  readonly obstacle: StayReason | undefined;
  /** The generation of the draining server. Its connections never move to an earlier one. */
  readonly generation?: number;
  /** The mover's report has changed in a way that cannot wait for the next heartbeat. */
  reportNow?(): void;
  /** The drain's deadline has come, and connections are still moving. */
  needsOvertime?(): void;
  /** Asks for links to the serving workers, unless they are of the generation `notTo`. */
  requestLinks(notTo: number | undefined): void;
}
