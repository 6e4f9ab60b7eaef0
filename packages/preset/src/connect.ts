import * as core from '@portwright/core';
import type { tcpDialOptions } from '@portwright/proto-tcp';
import type { tlsDialOptions } from '@portwright/proto-tls';
import type { wsDialOptions } from '@portwright/proto-ws';
import type { ProtocolsOption } from './options.ts';
import { preset } from './preset.ts';

export type DialerOptions = core.DialerOptions<
  typeof tcpDialOptions & typeof tlsDialOptions & typeof wsDialOptions & ProtocolsOption
>;
/** The options of `connect`. */
export type ConnectOptions = DialerOptions & core.AttemptOptions;

/**
 * Dials a port string, trying each address of a name in turn. Over udp and unixdgram, each `write` sends one datagram
 * and each `read` returns one.
 *
 * @example
 * await using smtp = await connect('localhost:smtp(25)', { timeout: 5 });
 * console.log(await smtp.readLine());
 */
export function connect(port: core.PortSpec, options: ConnectOptions = {}): Promise<core.Connection> {
  return core.connect(preset, port, options);
}
