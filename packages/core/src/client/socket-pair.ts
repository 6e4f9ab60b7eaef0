import { Connection } from '../connection/connection.ts';
import { limitsFrom } from '../connection/limits.ts';
import { needSys } from '../sys/libc.ts';
import { openPair, typeNumber } from '../sys/socket.ts';
import { DirectTransport } from '../transport/direct-transport.ts';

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
