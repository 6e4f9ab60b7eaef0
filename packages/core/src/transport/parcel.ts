/**
 * How a transport crosses to another worker. It exports one part for itself and one for each layer, lowest first. Each
 * part travels as a parcel, and the importer of the same kind and version builds it again.
 */

import type { Duplex } from 'node:stream';
import type { TLSSocket } from 'node:tls';
import type { Descriptor } from './descriptor.ts';
import type { MessageLayer, WebSocketDetails } from './message-layer.ts';
import type { Transport } from './transport.ts';

/**
 * Workers of different releases exchange parcels. A field that an older importer can safely ignore may be added to a
 * state. Any other change needs a new version, and the importer of the old version must stay.
 */
export interface Format {
  readonly kind: string;
  readonly version: number;
}

/** A kernel socket: one descriptor, and no state. */
export const SOCKET_FORMAT: Format = { kind: 'socket', version: 1 };
/** The transport itself is the parcel's state, so it can move only within one process. */
export const MEMORY_FORMAT: Format = { kind: 'memory', version: 1 };

export interface Parcel extends Format {
  /** The importer owns them. */
  readonly descriptors: readonly Descriptor[];
  /** Plain data that only the importer reads. */
  readonly state: unknown;
}

/**
 * The members of a `Connection` that describe its layers. A layer sets its own as it is exported, and as it is
 * imported.
 */
export interface LayerDetails {
  tls?: TLSSocket;
  webSocket?: WebSocketDetails;
  /** This one does not become a member. An importer sets it for a connection that carries messages. */
  layer?: MessageLayer;
  /** This one does not become a member. An importer sets it if the transport leads to a relay, and not to the peer. */
  relay?: RelayDetails;
}

export interface RelayDetails {
  /** Names the relay's socket to the peer, as `queryFor` returned it. */
  socket: Buffer | undefined;
  /** The relay's process, if it has said so. */
  pid?: number | undefined;
}

/**
 * One part that is ready for export. Making it changes nothing. After `share`, either `commit` or `cancel` is called.
 */
export interface ExportedPart extends Format {
  /** Returns the descriptors that the other worker is to get copies of. They remain this part's. */
  share?(): Descriptor[];
  /** Passes to its sink the input that it has read ahead, which a commit would otherwise lose. */
  deliverInput?(): void;
  /** Returns true while it cannot be committed, as when it has begun a write that it cannot take back. */
  isBusy?(): boolean;
  /** Gives the part up, and returns its parcel's state. The transport is paused by then, and has no sink. */
  commit(context: { readonly inputEnded: boolean; readonly details: LayerDetails }): unknown;
  /** The connection stays in this worker. */
  cancel?(): void;
}

/** Two joined transports. The far one moves, in place of a layer that has to stay. */
export interface TransportPair {
  readonly far: ExportedPart;
  /** Returns the near end, once the far one has been shared. The caller then owns it. */
  takeNear(): Transport;
  /** Tells a far end that has closed from one that has only ended its output. */
  isFarClosed(): boolean;
}

/** What the exporting worker provides to the parts. */
export interface ExportHost {
  /** Set if the importer is in this process too. */
  readonly inProcess?: boolean;
  /** Returns the parts for a transport over a Node stream, if a protocol knows how to export such a stream. */
  exportStream(stream: Duplex, transport: Transport): ExportedPart[] | undefined;
  /** Nothing is opened until the far end is shared. */
  pair(): TransportPair;
  /** Keeps this worker alive for a relay, until the promise settles. */
  addRelay(ended: Promise<void>): void;
}

export interface Importer extends Format {
  /**
   * Resolves to whether this process can import the format at all. If it has this method, a sender hears of the format
   * only after that, so that a worker which cannot import a connection is never sent its descriptors.
   */
  isUsable?(): Promise<boolean>;
  /** Loads the code that `import` needs. It is awaited before an offer of this format is accepted. */
  load?(): Promise<unknown>;
  /** `below` is what the previous parcel's importer returned. The lowest parcel has none. */
  import(parcel: Parcel, below: Transport | undefined, details: LayerDetails): Transport;
}

/** The key of the method by which a transport exports itself. A transport without one cannot move. */
export const EXPORT: unique symbol = Symbol('export');

export interface ExportableTransport extends Transport {
  [EXPORT]?(host: ExportHost): ExportedPart[] | undefined;
}

/** Returns undefined if the transport, or any layer under it, cannot move. */
export function exportTransport(
  transport: ExportableTransport,
  host: ExportHost,
): ExportedPart[] | undefined {
  return transport[EXPORT]?.(host);
}

export function sameFormat(one: Format, other: Format): boolean {
  return one.kind === other.kind && one.version === other.version;
}

export function includesFormats(known: readonly Format[], wanted: readonly Format[]): boolean {
  return wanted.every((format) => known.some((one) => sameFormat(one, format)));
}
