import { Socket } from 'node:net';
import type { TLSSocket } from 'node:tls';
import { type Address, StreamBridge, type Transport } from '@portwright/core';
import { SESSION_MEMBERS } from '../tls-details.ts';

type Done = (error?: Error | null) => void;

function addressInfo(address: Address | undefined): { address?: string; port?: number; family?: string } {
  return address && address.family !== 'unix'
    ? { address: address.host, port: address.port, family: `IPv${address.family}` }
    : {};
}

/**
 * What `stream()` returns with the direct record layer. It is a `net.Socket` without a handle, which has its timeout from
 * that class and its description from the session, so that libraries can take it for a TLS socket.
 */
export class RecordSocket extends Socket {
  readonly #bridge: StreamBridge;

  constructor(transport: Transport, tls: TLSSocket) {
    super({ allowHalfOpen: true });
    const bridge = new StreamBridge(this, transport);
    this.#bridge = bridge;
    const [local, remote] = [addressInfo(transport.localAddress()), addressInfo(transport.peerAddress())];
    const values: Record<string, unknown> = {
      address: () => local,
      localAddress: local.address,
      localPort: local.port,
      localFamily: local.family,
      remoteAddress: remote.address,
      remotePort: remote.port,
      remoteFamily: remote.family,
      pending: false,
    };
    for (const name of [...SESSION_MEMBERS, 'exportKeyingMaterial']) {
      const member: unknown = Reflect.get(tls, name);
      values[name] = typeof member === 'function' ? member.bind(tls) : member;
    }
    // The class has getters of these names, so an assignment would fail.
    for (const [name, value] of Object.entries(values))
      Object.defineProperty(this, name, { value, configurable: true, writable: true });
    Object.defineProperty(this, 'bytesRead', { get: () => bridge.bytesRead });
    Object.defineProperty(this, 'bytesWritten', { get: () => bridge.bytesWritten });
    // A TLS socket that a library puts on top takes one without a handle for unconnected, and waits for this event.
    this.on('newListener', (event) => event === 'connect' && process.nextTick(() => this.emit('connect')));
  }

  override push(chunk: unknown): boolean {
    this.#noteActivity();
    return super.push(chunk);
  }

  override ref(): this {
    return this;
  }

  override unref(): this {
    return this;
  }

  /** There is no handle to reset, so the socket is closed in the usual way. */
  override resetAndDestroy(): this {
    return this.destroy();
  }

  override _read(): void {
    this.#bridge.read();
  }

  override _write(chunk: Buffer | string, encoding: BufferEncoding, done: Done): void {
    this._writev([{ chunk, encoding }], done);
  }

  override _writev(writes: { chunk: Buffer | string; encoding: BufferEncoding }[], done: Done): void {
    const parts = writes.map(({ chunk, encoding }) =>
      typeof chunk === 'string' ? Buffer.from(chunk, encoding) : chunk,
    );
    this.#noteActivity();
    this.#bridge.write(parts.length === 1 && parts[0] ? parts[0] : Buffer.concat(parts), done);
  }

  override _final(done: Done): void {
    this.#bridge.final(done);
  }

  override _destroy(error: Error | null, done: Done): void {
    this.#bridge.destroy(error);
    super._destroy(error, done);
  }

  /** Starts the time of `setTimeout` again. Node has no public method for that. */
  #noteActivity(): void {
    const restart: unknown = Reflect.get(this, '_unrefTimer');
    if (typeof restart === 'function') restart.call(this);
  }
}
