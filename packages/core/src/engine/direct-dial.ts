import type { Awaitable } from '../awaitable.ts';
import type { DialOptions } from '../protocol/protocol.ts';
import { systemError } from '../sys/libc.ts';
import { EPOLL, ERRNO } from '../sys/platform.ts';
import { Watch } from '../sys/poller.ts';
import { encodeSockaddr } from '../sys/sockaddr.ts';
import { bindSocket, connectSocket, openSocket } from '../sys/socket.ts';
import { applySocketSettings } from '../sys/socket-settings.ts';
import { DirectTransport } from '../transport/direct-transport.ts';
import { scheduler } from '../transport/scheduler.ts';
import type { Transport } from '../transport/transport.ts';
import type { DialSetup } from './engine.ts';

const BACKLOG_RETRY_MS = 5;

/** Returns 0 or an errno. It asks again at once, because on loopback the attempt has usually finished by then. */
function tryConnect(fd: number, name: Buffer): number {
  const number = connectSocket(fd, name);
  return number === ERRNO.INPROGRESS ? tryConnect(fd, name) : number;
}

export function dialDirect(options: DialOptions, setup: DialSetup): Awaitable<Transport> {
  const { address, localAddress } = options;
  const bytes = encodeSockaddr(address);
  const fd = openSocket(address, setup.type, (opened) => {
    setup.beforeConnect?.(opened, options);
    if (setup.settings?.length) applySocketSettings(opened, setup.settings);
    if (localAddress) bindSocket(opened, localAddress);
  });
  const number = tryConnect(fd, bytes);
  const transport = new DirectTransport(fd, setup.type === 'dgram', bytes.toString('latin1'));
  return number === 0 ? transport : awaitAnswer(transport, bytes, number, options.signal);
}

function awaitAnswer(
  connecting: Transport,
  name: Buffer,
  firstResult: number,
  signal: AbortSignal,
): Promise<Transport> {
  const { fd } = connecting;
  return new Promise((resolve, reject) => {
    let retry: NodeJS.Timeout | undefined;
    const again = (): void => proceed(tryConnect(fd, name));
    const watch = new Watch(scheduler().poller, fd, { onReady: again });
    const abort = (): void => settle(new Error('no answer'));
    const settle = (error?: Error): void => {
      signal.removeEventListener('abort', abort);
      clearTimeout(retry);
      watch.want(0);
      if (error) connecting.close();
      if (error) reject(error);
      else resolve(connecting);
    };
    const proceed = (number: number): void => {
      if (number === ERRNO.ALREADY || number === ERRNO.INTR) watch.want(EPOLL.OUT);
      // A unix socket's backlog is full, and no event will say when it has room.
      else if (number === ERRNO.AGAIN) retry = setTimeout(again, BACKLOG_RETRY_MS);
      else settle(number === 0 ? undefined : systemError('connect', number));
    };
    signal.addEventListener('abort', abort);
    proceed(firstResult);
  });
}
