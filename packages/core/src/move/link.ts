/** What passes between the two workers of a move. They may be of different releases, so fields are only ever added. */

import type { ClusterNode, Delivered } from '../cluster/cluster-node.ts';
import type { Connection } from '../connection/connection.ts';
import type { Detached } from '../connection/transport-change.ts';
import type { AccessControl } from '../dispatch/access-control.ts';
import type { Capacity } from '../dispatch/capacity.ts';
import type { Dispatcher } from '../dispatch/dispatcher.ts';
import type { Handlers } from '../dispatch/handlers.ts';
import type { StayReason } from '../generation/move-report.ts';
import type { ListenerConfig } from '../listener/plan.ts';
import type { Transport } from '../transport/transport.ts';
import type { ConnectionRecord } from './record.ts';

export interface Offer {
  /** Its listener's key. */
  listener: string | undefined;
  topics: string[];
  ticket: string | undefined;
  address: string | undefined;
}

export type MoveMessage =
  /** The `first` batch is watched for longer. */
  | { type: 'offer'; offers: Offer[]; first: boolean }
  | { type: 'answer'; refusals: (StayReason | undefined)[] }
  | { type: 'commit'; records: (ConnectionRecord | undefined)[]; delivered: Delivered }
  | { type: 'resumed' }
  | { type: 'failed'; message: string };

/** The sender's hold on a socket that it has offered. */
export interface Loan {
  cancel(): void;
  complete(detached: Detached): void;
}

/** The receiver's hold on a socket that it was offered. */
export interface Borrowed {
  cancel(): void;
  open(): Transport;
}

export interface MoveLink {
  listen(onMessage: (message: MoveMessage) => void, onClose: () => void): void;
  send(message: MoveMessage): void;
  /** These two throw where descriptors have run out. */
  lend(clients: readonly Connection[]): Loan[];
  borrow(): Borrowed[];
  close(): void;
}

/** Whatever can find a server another one to move its connections to. */
export interface MoveHost {
  obstacle(client: Connection): StayReason | undefined;
  /** Asks for links to the serving workers, unless they are of the generation `notTo`. */
  requestLinks(notTo: number | undefined): void;
}

export interface MoveContext {
  dispatcher: Dispatcher;
  cluster: ClusterNode;
  access: AccessControl;
  capacity: Capacity;
  handlers: Handlers;
  configs: readonly ListenerConfig[];
}
