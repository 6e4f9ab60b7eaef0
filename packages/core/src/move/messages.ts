/**
 * What the two workers of a move say to each other. They may be of different releases, so fields are only ever added.
 */

import type { Delivered } from '../cluster/held-messages.ts';
import type { StayReason } from '../generation/move-report.ts';
import type { Format } from '../transport/parcel.ts';
import type { ClusterOffer, ClusterRecord } from './cluster-handover.ts';

export const NODE_MAJOR: number = Number.parseInt(process.versions.node, 10);

export interface Offer extends ClusterOffer {
  /** The key of the connection's listener. */
  listener: string | undefined;
  /** These two are its entry in the connection limits. */
  ticket: string | undefined;
  address: string | undefined;
  /** The formats of the parcels that its commit will bring. */
  formats: Format[];
  /** Set if its state is for one of the server's resumers, and not for `resumeRequest`. It is among `formats` too. */
  stateFormat?: Format | undefined;
  /** How many of the offer's descriptors are this connection's. */
  descriptors: number;
}

/** A parcel on its way. Its descriptors have gone ahead with the offer, so only their number is left. */
export interface SentParcel extends Format {
  descriptors: number;
  state: unknown;
}

export interface MovedConnection extends ClusterRecord {
  /** What `portwright connections` shows as its id, and its age in seconds. */
  id: string;
  age: number;
  parcels: SentParcel[];
}

/** The receiver watches the `first` batch of a generation for longer than the others. */
export interface OfferMessage {
  type: 'offer';
  offers: Offer[];
  first: boolean;
}

/** It has an entry for each offer, which is undefined for a connection that stays. */
export interface CommitMessage {
  type: 'commit';
  records: (MovedConnection | undefined)[];
  delivered: Delivered;
  /** The hub has yet to get what the old handlers published. A `flushed` follows when it has. */
  flushing?: boolean;
  /** These connections may have missed messages, and the old worker has not told its program yet. */
  gap?: boolean;
}

export type MoveMessage =
  /** Each side's first message. The receiver's names all that it can import. `node` is a major version. */
  | { type: 'hello'; formats: Format[]; node: number }
  | OfferMessage
  /** The receiver is still preparing its answer. */
  | { type: 'working' }
  | { type: 'answer'; refusals: (StayReason | undefined)[]; outOfDescriptors?: boolean }
  | CommitMessage
  | { type: 'flushed' | 'imported' | 'resumed' }
  /** A resumed handler has thrown. If it had not begun a read, its client cannot have caused that. */
  | { type: 'threw'; message: string; beforeRead: boolean }
  /** Version 0.1 has this in place of `threw`. A sender of that version stops moving at the first one. */
  | { type: 'failed'; message: string };
