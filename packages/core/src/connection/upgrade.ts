/** How a protocol puts a message layer on a connection, after a request and its answer. */

import type { Address } from '../address.ts';
import type { MessageLayer } from '../transport/message-layer.ts';
import { CHANNEL } from './channel.ts';
import { type Connection, IDENTITY } from './connection.ts';
import { addMessageLayer } from './layer-host.ts';

/** The key of a listener's `Upgrader`, and of a protocol's `UpgradeDialled`. */
export const UPGRADE: unique symbol = Symbol('upgrade');

/** A request that asks for no upgrade. It is answered once, and the connection then ends. */
export interface OtherRequest {
  answer(admitted: boolean): Promise<void>;
}

export interface Upgrader {
  /** Whether the request will name the real client, so that the access rules must wait for it. */
  trustsProxy(client: Connection): boolean;
  /** Reads the request, and adds the layer. If it refuses the request, it answers, closes the connection and throws. */
  readRequest(client: Connection): Promise<OtherRequest | undefined>;
}

/** Sends the request on a dialled connection, and adds the layer. `options` are those of `connect()`. */
export type UpgradeDialled = (connection: Connection, target: object, options: object) => Promise<void>;

export function upgraderOf(listener: object | undefined): Upgrader | undefined {
  return listener && Reflect.get(listener, UPGRADE);
}

export function dialledUpgradeOf(protocol: object): UpgradeDialled | undefined {
  return Reflect.get(protocol, UPGRADE);
}

/** `early` is the input that came behind the request or the answer. */
export function carryMessages(connection: Connection, layer: MessageLayer, early: Buffer): void {
  addMessageLayer(connection[CHANNEL], layer, early);
}

export function layerOf(connection: Connection): MessageLayer | undefined {
  return connection[CHANNEL].layer;
}

/** Makes the address that a trusted proxy has named the peer's. */
export function setPeerAddress(connection: Connection, remote: Address): void {
  if (connection.proxy?.source) connection.proxy = { ...connection.proxy, source: remote };
  else connection[IDENTITY] = { ...connection[IDENTITY], remote };
}
