import { PortwrightError, quote } from '../errors.ts';
import { needSys } from '../sys/libc.ts';
import { LEVEL, SO } from '../sys/platform.ts';
import { getOption, setOption } from '../sys/socket.ts';

export type SocketOption = `SO_${Exclude<keyof typeof SO, 'PEERCRED'>}`;

export function sockopt(
  fd: number,
  name: SocketOption | number,
  value: number | boolean | undefined,
): number {
  needSys('sockopt');
  const number =
    typeof name === 'number' ? name : Object.entries(SO).find(([key]) => `SO_${key}` === name)?.[1];
  if (number === undefined) {
    const message = `${quote(name)} is not a socket option that we know by name. Use one like SO_RCVBUF, or its number.`;
    throw new PortwrightError('ERR_INVALID_ARGUMENT', message);
  }
  if (fd < 0) throw new PortwrightError('ERR_STATE', 'The connection is closed, or is not a socket.');
  if (value !== undefined) setOption(fd, LEVEL.SOCKET, number, value);
  return getOption(fd, LEVEL.SOCKET, number);
}
