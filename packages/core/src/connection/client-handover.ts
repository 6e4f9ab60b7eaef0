/**
 * A client and the dialled connections in its state move together, or not at all. The client's parcels come first. Each
 * backend's follow, and end in a `dialled` parcel.
 */

import { codeOf, type ErrorCode, PortwrightError } from '../errors.ts';
import { handleEach } from '../serial-queue.ts';
import { closeDescriptor, type Descriptor } from '../transport/descriptor.ts';
import { MemoryTransport } from '../transport/memory-transport.ts';
import { type ExportHost, type Format, type Importer, type Parcel, sameFormat } from '../transport/parcel.ts';
import { NO_BYTES } from '../transport/transport.ts';
import { encodeValue } from '../values/encode.ts';
import { CHANNEL } from './channel.ts';
import { Connection, IDENTITY, type SocketIdentity } from './connection.ts';
import { type DialOrigin, DialOwner, originOf } from './dialled.ts';
import { CONNECTION_FORMAT, ConnectionExport, ConnectionImport, isOpen, movedError } from './handover.ts';
import type { Limits } from './limits.ts';

export const DIALLED_FORMAT: Format = { kind: 'dialled', version: 1 };

interface DialledState {
  origin: DialOrigin;
  limits: Limits;
  /** A backend that has closed has no other parcels. What it had received can still be read. */
  closed?: {
    unread: Buffer;
    identity: SocketIdentity;
    error: { code: string | undefined; message: string } | undefined;
  };
}

/** Makes the function behind `startTls()` for a backend that has moved here. */
export type SecureFor = (origin: DialOrigin) => DialOwner['secure'];

const copyableOrigins = new WeakMap<DialOrigin, DialOrigin>();

/** Options such as a `secureContext` cannot be copied. Then all are left out, so that `startTls()` fails closed. */
function copyable(origin: DialOrigin): DialOrigin {
  let copy = copyableOrigins.get(origin);
  if (copy) return copy;
  try {
    const whole = encodeValue(origin).lacks === undefined;
    copy = whole ? origin : { host: origin.host, settings: undefined };
  } catch {
    copy = { host: origin.host, settings: undefined };
  }
  copyableOrigins.set(origin, copy);
  return copy;
}

function dialledStateOf(backend: Connection, error: Error): DialledState {
  const { limits, reader } = backend[CHANNEL];
  const { maxLineBytes, maxReadBytes, maxWriteBytes, idleTimeout, allowHalfOpen } = limits;
  const state: DialledState = {
    origin: copyable(originOf(backend) ?? { host: '', settings: undefined }),
    limits: { maxLineBytes, maxReadBytes, maxWriteBytes, idleTimeout, allowHalfOpen },
  };
  if (isOpen(backend)) return state;
  const { failure } = reader;
  const closed = {
    error: failure && { code: codeOf(failure), message: failure.message },
    unread: Buffer.from(reader.export(error)),
    identity: backend[IDENTITY],
  };
  return { ...state, closed };
}

/** A client and its backends, while they are on offer to another worker. */
export class ClientExport {
  readonly backends: readonly Connection[];
  readonly #client: ConnectionExport;
  /** An entry for each backend. It is undefined for one that has closed. */
  readonly #exports: (ConnectionExport | undefined)[] = [];

  /** Throws if a transport cannot move, or if descriptors have run out. */
  constructor(client: Connection, backends: readonly Connection[], host: ExportHost) {
    this.backends = backends;
    this.#client = new ConnectionExport(client, host);
    try {
      for (const backend of backends)
        this.#exports.push(isOpen(backend) ? new ConnectionExport(backend, host) : undefined);
    } catch (error) {
      this.cancel();
      throw error;
    }
  }

  get formats(): Format[] {
    const formats = this.#all.flatMap((one) => one.formats);
    return this.backends.length > 0 ? [...formats, DIALLED_FORMAT] : formats;
  }

  /** The descriptors to send with the offer, in the order of the parcels. */
  get descriptors(): Descriptor[] {
    return this.#all.flatMap((one) => one.descriptors);
  }

  cancel(): void {
    handleEach(this.#all, (one) => one.cancel());
  }

  /**
   * Takes the connections from their handler, whose reads throw. Returns the parcels and their rough size. If any has
   * closed or got another transport since the offer, this returns undefined and changes nothing.
   */
  commit(resumeState: Buffer): { parcels: Parcel[]; bytes: number } | undefined {
    if (!this.#all.every((one) => one.settle())) return undefined;
    // All get the same error, so that the server knows it for the client's own, whichever read throws it.
    const error = movedError();
    const states = this.backends.map((backend) => dialledStateOf(backend, error));
    const result = this.#client.commit(resumeState, error);
    for (const [index, state] of states.entries()) {
      const { parcels = [], bytes = 0 } = this.#exports[index]?.commit(NO_BYTES, error) ?? {};
      result.parcels.push(...parcels, { ...DIALLED_FORMAT, descriptors: [], state });
      result.bytes += bytes;
    }
    return result;
  }

  get #all(): ConnectionExport[] {
    return [this.#client, ...this.#exports.filter((one) => one !== undefined)];
  }
}

/** Whether a backend is still sending its last output. Its worker must outlive that, so its client waits. */
export function isFinishing(backend: Connection): boolean {
  const { state } = backend[CHANNEL];
  return state.name === 'closing';
}

/** Takes over the parcels' descriptors. If it throws, they have been closed. */
export function importClient(
  parcels: readonly Parcel[],
  importers: readonly Importer[],
  secureFor: SecureFor,
): { client: ConnectionImport; backends: Connection[] } {
  const waiting = [...parcels];
  const takeThrough = (format: Format): Parcel[] =>
    waiting.splice(0, waiting.findIndex((parcel) => sameFormat(parcel, format)) + 1 || waiting.length);
  const backends: Connection[] = [];
  let client: ConnectionImport | undefined;
  try {
    client = new ConnectionImport(takeThrough(CONNECTION_FORMAT), importers);
    while (waiting.length > 0)
      backends.push(importBackend(takeThrough(DIALLED_FORMAT), importers, secureFor));
    return { client, backends };
  } catch (error) {
    client?.transport.close();
    for (const backend of backends) backend.destroy();
    for (const fd of waiting.flatMap(({ descriptors }) => descriptors)) closeDescriptor(fd);
    throw error;
  }
}

function importBackend(parcels: Parcel[], importers: readonly Importer[], secureFor: SecureFor): Connection {
  // The format says what the state is.
  const { origin, limits, closed } = Object(parcels.pop()?.state) as DialledState;
  const owner = new DialOwner(origin, () => secureFor(origin));
  if (!closed) {
    const incoming = new ConnectionImport(parcels, importers);
    const backend = new Connection(incoming.transport, limits, owner);
    incoming.restore(backend);
    incoming.transport.resume();
    return backend;
  }
  const backend = new Connection(new MemoryTransport({}), limits, owner);
  backend[IDENTITY] = closed.identity;
  backend[CHANNEL].reader.buffer.append(closed.unread);
  // Only errors of ours end a connection.
  const code = (closed.error?.code ?? 'ERR_CONNECTION_CLOSED') as ErrorCode;
  backend[CHANNEL].destroy(closed.error && new PortwrightError(code, closed.error.message));
  return backend;
}
