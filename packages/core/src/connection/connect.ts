import type { PortSpec } from '../ports/info.ts';
import { needSys } from '../sys/libc.ts';
import { openPair, typeNumber } from '../sys/socket.ts';
import { Connection } from './connection.ts';
import { Dialer, type DialerOptions, type DialOptions } from './dialer.ts';
import { DirectTransport } from './direct-transport.ts';
import { limitsFrom } from './limits.ts';

export type ConnectOptions = DialerOptions & DialOptions;

/**
 * Dials a port string, trying each address of a name in turn. Over udp and unixdgram, each `write` sends
 * one datagram and each `read` gives one.
 *
 * @example
 * await using smtp = await connect('localhost:smtp(25)', { timeout: 5 });
 * console.log(await smtp.readLine());
 */
export async function connect(
  port: PortSpec,
  { signal, proxy, ...options }: ConnectOptions = {},
): Promise<Connection> {
  return new Dialer(port, options).dial({ signal, proxy });
}

/**
 * Two connections joined to each other.
 *
 * @example
 * const [left, right] = socketPair();
 */
export function socketPair(type: 'stream' | 'dgram' = 'stream'): [Connection, Connection] {
  needSys('socketPair()');
  const end = (fd: number): Connection =>
    Object.assign(new Connection(new DirectTransport(fd, type === 'dgram'), limitsFrom({})), {
      fullDuplex: true,
    });
  const [one, other] = openPair(typeNumber(type));
  return [end(one), end(other)];
}
