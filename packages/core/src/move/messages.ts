/**
 * What the two workers of a move say to each other. They may be of different releases, so fields are only ever added.
 */

import type { Delivered } from '../cluster/cluster-node.ts';
import type { StayReason } from '../generation/move-report.ts';
import type { Format } from '../transport/parcel.ts';

export interface Offer {
  /** The key of the connection's listener. */
  listener: string | undefined;
  topics: string[];
  /** These two are its entry in the connection limits. */
  ticket: string | undefined;
  address: string | undefined;
  /** The formats of the parcels that its commit will bring. */
  formats: Format[];
  /** How many of the offer's descriptors are this connection's. */
  descriptors: number;
}

/** A parcel on its way. Its descriptors have gone ahead with the offer, so only their number is left. */
export interface SentParcel extends Format {
  descriptors: number;
  state: unknown;
}

export interface MovedConnection {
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
}

export type MoveMessage =
  /** The receiver's first message. It names all that the receiver can import. */
  | { type: 'hello'; formats: Format[] }
  | OfferMessage
  | { type: 'answer'; refusals: (StayReason | undefined)[] }
  | CommitMessage
  | { type: 'resumed' }
  | { type: 'failed'; message: string };
