/**
 * How a connection goes to another worker. It pauses at a read, exports itself as parcels, and is imported from them.
 * The last parcel is the connection's own. Those before it are its transport's and its layers'.
 */

import type { ProxyHeader } from '../access/proxy-header.ts';
import { PortwrightError, withoutStack } from '../errors.ts';
import { handleEach } from '../serial-queue.ts';
import { peerCredentialsOf } from '../sys/socket.ts';
import { closeDescriptor, type Descriptor } from '../transport/descriptor.ts';
import { MemoryTransport } from '../transport/memory-transport.ts';
import {
  type ExportedPart,
  type ExportHost,
  exportTransport,
  type Format,
  type Importer,
  type LayerDetails,
  type Parcel,
  sameFormat,
} from '../transport/parcel.ts';
import { AFTER_CR, type PendingSkip } from '../transport/read-buffer.ts';
import { scheduler } from '../transport/scheduler.ts';
import type { Transport } from '../transport/transport.ts';
import { CHANNEL } from './channel.ts';
import { type Connection, IDENTITY, type SocketIdentity } from './connection.ts';
import { idleSeconds } from './control.ts';
import { attachLayer } from './layer-host.ts';
import { pauseForMove, unpauseForMove } from './move-pause.ts';
import { PEER_NAME } from './peer.ts';
import { TopicQueue } from './topic-queue.ts';

export const CONNECTION_FORMAT: Format = { kind: 'connection', version: 1 };

/** The state in a connection's own parcel. */
export interface ConnectionState {
  /** The serialized `resumeState`. */
  state: Buffer;
  unread: Buffer;
  unsent: Buffer;
  pendingSkip?: PendingSkip | undefined;
  /** Version 0.1 knows only this one kind of pending skip. */
  awaitsLineFeed: boolean;
  outputEnded: boolean;
  identity: SocketIdentity;
  proxy: ProxyHeader | undefined;
  peerName: string | undefined;
  label: string | undefined;
  fullDuplex: boolean;
  /** These two are in seconds. */
  idleTimeout: number;
  idle: number;
  bytesSent: number;
  bytesReceived: number;
}

/** Returns the formats of these parts or importers, and then the connection's own. */
export function formatsThrough(below: readonly Format[]): Format[] {
  return [...below.map(({ kind, version }) => ({ kind, version })), CONNECTION_FORMAT];
}

// 1. Pausing at a read.

export function isOpen(connection: Connection): boolean {
  return connection[CHANNEL].state.name === 'open';
}

export function isInRead(connection: Connection): boolean {
  return connection[CHANNEL].reader.inRead;
}

export function isReadAsStream(connection: Connection): boolean {
  return connection[CHANNEL].streamView !== undefined;
}

export function hasMoved(connection: Connection): boolean {
  return connection[CHANNEL].state.name === 'moved';
}

/** No read settles until `unpauseReads`, so the handler's state cannot change. Writes go on. */
export function pauseReads(connection: Connection): void {
  const { reader, topicQueue } = connection[CHANNEL];
  topicQueue?.pause();
  pauseForMove(reader);
  if (reader.standIn) pauseForMove(reader.standIn.partnerOf(reader));
}

export function unpauseReads(connection: Connection): void {
  const { reader, topicQueue } = connection[CHANNEL];
  topicQueue?.unpause();
  unpauseForMove(reader);
  if (reader.standIn) unpauseForMove(reader.standIn.partnerOf(reader));
}

/** For how many milliseconds the promise of its `onTopic` callback has been pending. It is undefined if none is. */
export function callbackBusyFor(connection: Connection): number | undefined {
  return connection[CHANNEL].topicQueue?.busyFor;
}

/** Whether the connection is in a pipe whose other side is none of these. */
export function isPipedElsewhere(connection: Connection, others: readonly Connection[]): boolean {
  const { reader } = connection[CHANNEL];
  const partner = reader.standIn?.partnerOf(reader);
  return partner !== undefined && !others.some((other) => other[CHANNEL].reader === partner);
}

/** Calls back as each read begins, until the callback returns true. A connection keeps only its first such callback. */
export function watchReads(connection: Connection, callback: () => boolean): void {
  const { reader } = connection[CHANNEL];
  reader.beforeRead ??= () => {
    if (callback()) reader.beforeRead = undefined;
  };
}

// 2. Export.

function partsOf(connection: Connection, host: ExportHost): ExportedPart[] | undefined {
  const { transport, layer } = connection[CHANNEL];
  const parts = exportTransport(transport, host);
  return layer ? parts?.concat({ ...layer.format, commit: () => layer.export() }) : parts;
}

/** A draining worker asks for the formats of every connection several times a second. */
const knownFormats = new WeakMap<object, Format[]>();

/** Returns the formats of the parcels that it would export, or undefined if its transport cannot move. */
export function formatsOf(connection: Connection, host: ExportHost): Format[] | undefined {
  const { transport, layer } = connection[CHANNEL];
  const known = knownFormats.get(layer ?? transport);
  if (known) return known;
  const parts = partsOf(connection, host);
  const formats = parts && formatsThrough(parts);
  if (formats) knownFormats.set(layer ?? transport, formats);
  return formats;
}

/** Whether its transport has begun a write that has to finish in this worker. */
export function hasBusyOutput(connection: Connection, host: ExportHost): boolean {
  const parts = isOpen(connection) ? exportTransport(connection[CHANNEL].transport, host) : undefined;
  return parts?.some((part) => part.isBusy?.()) ?? false;
}

/** A connection that is on offer to another worker. It goes on working here until `commit`. */
export class ConnectionExport {
  readonly #connection: Connection;
  readonly #transport: Transport;
  /** The parts that have been shared, and neither committed nor cancelled. */
  readonly #shared: { part: ExportedPart; descriptors: Descriptor[] }[] = [];

  /** Throws if its transport cannot move, or if descriptors have run out. */
  constructor(connection: Connection, host: ExportHost) {
    this.#connection = connection;
    this.#transport = connection[CHANNEL].transport;
    const parts = partsOf(connection, host);
    if (!parts) throw new PortwrightError('ERR_STATE', "The connection's transport cannot move.");
    try {
      for (const part of parts) this.#shared.push({ part, descriptors: part.share?.() ?? [] });
    } catch (error) {
      this.cancel();
      throw error;
    }
  }

  get formats(): Format[] {
    return formatsThrough(this.#shared.map(({ part }) => part));
  }

  /** The descriptors to send with the offer, in the order of the parcels. */
  get descriptors(): Descriptor[] {
    return this.#shared.flatMap(({ descriptors }) => descriptors);
  }

  cancel(): void {
    handleEach(this.#shared.splice(0), ({ part }) => part.cancel?.());
  }

  /**
   * Takes in the input that has been read, and sends what output it can. Returns false if the connection cannot be
   * committed, because it has closed or got another transport since the offer, or because a part is busy.
   */
  settle(): boolean {
    const channel = this.#connection[CHANNEL];
    scheduler().reads.deliverNow(this.#transport);
    const isAsOffered = (): boolean => channel.state.name === 'open' && channel.transport === this.#transport;
    if (isAsOffered()) for (const { part } of this.#shared) part.deliverInput?.();
    channel.writer.flush();
    return isAsOffered() && !this.#shared.some(({ part }) => part.isBusy?.());
  }

  /** Takes the connection from its handler, whose read throws the error. It must have settled in this turn. */
  commit(resumeState: Buffer, error: Error): { parcels: Parcel[]; bytes: number } {
    const connection = this.#connection;
    const channel = connection[CHANNEL];
    const transport = this.#transport;
    const { state: before, reader, writer } = channel;
    if (before.name !== 'open') throw new PortwrightError('ERR_STATE', 'A closed connection cannot move.');
    const state: ConnectionState = {
      state: resumeState,
      unread: Buffer.from(reader.export(error)),
      unsent: Buffer.from(writer.takeUnsent()),
      pendingSkip: reader.buffer.pendingSkip,
      awaitsLineFeed: reader.buffer.pendingSkip?.skip === AFTER_CR,
      outputEnded: before.output !== 'open',
      identity: connection[IDENTITY],
      proxy: connection.proxy,
      peerName: connection[PEER_NAME],
      label: typeof connection.label === 'string' ? connection.label : undefined,
      fullDuplex: Boolean(connection.fullDuplex),
      idleTimeout: channel.idleTimeout,
      idle: idleSeconds(connection),
      bytesSent: channel.bytesSent,
      bytesReceived: channel.bytesReceived,
    };
    transport.pause();
    transport.sink = undefined;
    // From here on, nothing that the old handler does can reach the real transport.
    channel.useTransport(new MemoryTransport({}));
    channel.markMoved(error);

    const context = { inputEnded: channel.layer?.transportEnded ?? before.input === 'ended', details: {} };
    const parcels: Parcel[] = this.#shared.splice(0).map(({ part, descriptors }) => ({
      kind: part.kind,
      version: part.version,
      descriptors,
      state: part.commit(context),
    }));
    Object.assign(connection, context.details, { moved: true });
    parcels.push({
      kind: CONNECTION_FORMAT.kind,
      version: CONNECTION_FORMAT.version,
      descriptors: [],
      state,
    });
    return { parcels, bytes: resumeState.length + state.unread.length + state.unsent.length };
  }
}

export function movedError(): PortwrightError {
  return withoutStack(
    () => new PortwrightError('ERR_CONNECTION_MOVED', 'The connection has moved to another worker.'),
  );
}

// 3. Import.

/** Makes a connection's messages wait until its handler calls `onTopic`. */
export function expectTopicCallback(connection: Connection): TopicQueue {
  const channel = connection[CHANNEL];
  channel.topicQueue = new TopicQueue(channel);
  return channel.topicQueue;
}

/** A connection that has arrived, before it has a `Connection`. */
export class ConnectionImport {
  readonly transport: Transport;
  readonly #details: LayerDetails = {};
  readonly #state: ConnectionState;

  /** Takes over the parcels' descriptors. If it throws, they have been closed. */
  constructor(parcels: readonly Parcel[], importers: readonly Importer[]) {
    const waiting = [...parcels];
    let transport: Transport | undefined;
    try {
      while (waiting.length > 1) transport = this.#importNext(waiting, transport, importers);
      const [own] = waiting;
      if (!transport || !own || !sameFormat(own, CONNECTION_FORMAT))
        throw new Error('its parcels are incomplete');
      this.transport = transport;
      // The format says what the state is.
      this.#state = own.state as ConnectionState;
    } catch (error) {
      transport?.close();
      for (const fd of waiting.flatMap(({ descriptors }) => descriptors)) closeDescriptor(fd);
      throw error;
    }
  }

  /** Gives a new connection over `transport` all that the old one had. */
  restore(connection: Connection): void {
    const channel = connection[CHANNEL];
    const state = this.#state;
    const { relay, layer, ...members } = this.#details;
    Object.assign(connection, members);
    // A relay of version 0.1 does not give its pid. But the credentials of a socket pair are those of its maker.
    if (relay) channel.relay = { ...relay, pid: relay.pid ?? peerCredentialsOf(this.transport.fd).pid };
    connection[IDENTITY] = state.identity;
    connection.fullDuplex = state.fullDuplex;
    if (state.proxy) connection.proxy = state.proxy;
    if (state.peerName !== undefined) connection[PEER_NAME] = state.peerName;
    if (state.label !== undefined) connection.label = state.label;
    channel.bytesSent = state.bytesSent;
    channel.bytesReceived = state.bytesReceived;
    channel.continueIdle(state.idleTimeout, state.idle);
    if (state.unread.length > 0) channel.reader.buffer.append(state.unread);
    if (state.awaitsLineFeed) channel.reader.buffer.beginSkip(AFTER_CR, false);
    else if (state.pendingSkip) channel.reader.buffer.pendingSkip = state.pendingSkip;
    if (state.unsent.length > 0) channel.write(state.unsent);
    // The unsent bytes are framed already, so the layer comes after them.
    if (layer) attachLayer(channel, layer);
    if (state.outputEnded) channel.end();
  }

  /** The serialized `resumeState`. */
  get resumeState(): Buffer {
    return this.#state.state;
  }

  #importNext(waiting: Parcel[], below: Transport | undefined, importers: readonly Importer[]): Transport {
    const [parcel] = waiting;
    const importer = parcel && importers.find((one) => sameFormat(one, parcel));
    if (!importer) throw new Error(`there is no importer for version ${parcel?.version} of ${parcel?.kind}`);
    waiting.shift();
    return importer.import(parcel, below, this.#details);
  }
}
