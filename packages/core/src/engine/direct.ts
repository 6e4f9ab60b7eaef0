import { fchmodSync } from 'node:fs';
import { type Address, isWildcard, type SocketType } from '../address.ts';
import { DirectTransport } from '../connection/direct-transport.ts';
import type { Transport } from '../connection/transport.ts';
import { removePath } from '../stat.ts';
import { checked, errno, libc, systemError } from '../sys/libc.ts';
import { EPOLL, ERRNO, IP, IPV6, LEVEL, SO, TCP } from '../sys/platform.ts';
import { Watch } from '../sys/poller.ts';
import { encodeSockaddr } from '../sys/sockaddr.ts';
import { bindSocket, localAddressOf, makeOwn, openSocket, setOption } from '../sys/socket.ts';
import { DirectDatagrams } from './direct-datagrams.ts';
import { DirectAcceptor } from './direct-streams.ts';
import type { BoundSocket, Dialing, Engine, SocketPlan } from './engine.ts';

const MAX_KEEPIDLE_SECONDS = 32_767;
const BACKLOG_RETRY_MS = 5;

/** Applies the options that may change at a reload. Accepted sockets inherit them, at no cost each. */
function tune(fd: number, { address, type, settings }: SocketPlan): void {
  if (address.family !== 'unix' && type === 'dgram') {
    setOption(fd, LEVEL.SOCKET, SO.BROADCAST, settings.udpBroadcast);
    if (address.family === 4) setOption(fd, LEVEL.IP, IP.PKTINFO, isWildcard(address));
    else setOption(fd, LEVEL.IPV6, IPV6.RECVPKTINFO, isWildcard(address));
  } else if (address.family !== 'unix') {
    setOption(fd, LEVEL.TCP, TCP.NODELAY, settings.noDelay);
    setOption(fd, LEVEL.SOCKET, SO.KEEPALIVE, settings.keepAlive > 0);
    const idle = Math.min(Math.ceil(settings.keepAlive), MAX_KEEPIDLE_SECONDS);
    if (idle > 0) setOption(fd, LEVEL.TCP, TCP.KEEPIDLE, idle);
  }
  if (type === 'stream') checked(libc().listen(fd, settings.listen), 'listen');
}

function serve(fd: number, given: SocketPlan): BoundSocket {
  const plan = { ...given, address: localAddressOf(fd) ?? given.address };
  const begin = (): void => tune(fd, plan);
  return plan.type === 'stream' ? new DirectAcceptor(fd, plan, begin) : new DirectDatagrams(fd, plan, begin);
}

function openListener(plan: SocketPlan): number {
  const { address, type, settings, prepareFile } = plan;
  return openSocket(address, type, (fd) => {
    if (address.family === 6) setOption(fd, LEVEL.IPV6, IPV6.V6ONLY, !address.host.includes('.'));
    if (address.family !== 'unix' && type === 'stream') setOption(fd, LEVEL.SOCKET, SO.REUSEADDR, true);
    // The file is born with the socket's own mode, so it is never more open than asked.
    if (prepareFile && settings.unixMode !== undefined) fchmodSync(fd, settings.unixMode);
    bindSocket(fd, address);
    const file = address.family === 'unix' && prepareFile ? address.path : undefined;
    try {
      if (file) prepareFile?.(file);
      tune(fd, plan);
    } catch (error) {
      if (file) removePath(file);
      throw error;
    }
  });
}

function openClient(address: Address, type: SocketType, local: Address | undefined): number {
  return openSocket(address, type, (fd) => {
    const tcp = address.family !== 'unix' && type === 'stream';
    if (tcp) setOption(fd, LEVEL.TCP, TCP.NODELAY, true);
    if (tcp && local) setOption(fd, LEVEL.SOCKET, SO.REUSEADDR, true);
    if (local) bindSocket(fd, local);
    // A reply needs somewhere to go. An empty path has the kernel pick an abstract name.
    else if (address.family === 'unix' && type === 'dgram') bindSocket(fd, { family: 'unix', path: '' });
  });
}

function dial(address: Address, type: SocketType, local: Address | undefined): Dialing {
  const name = encodeSockaddr(address);
  const fd = openClient(address, type, local);
  let settle: ((error?: Error) => void) | undefined;
  const transport = new Promise<Transport>((resolve, reject) => {
    let retry: NodeJS.Timeout | undefined;
    const watch = new Watch(fd, { onReady: () => attempt() });
    settle = (error) => {
      settle = undefined;
      clearTimeout(retry);
      watch.want(0);
      if (!error) return resolve(new DirectTransport(fd, type === 'dgram', name.toString('latin1')));
      libc().close(fd);
      reject(error);
    };
    // Calling connect again reports how the first call fared. On loopback it has usually finished already.
    const attempt = (): void => {
      const number = libc().connect(fd, name, name.length) === 0 ? 0 : errno();
      if (number === ERRNO.INPROGRESS) attempt();
      else if (number === ERRNO.ALREADY || number === ERRNO.INTR) watch.want(EPOLL.OUT);
      // A unix socket's backlog is full, and no event will say when it is not.
      else if (number === ERRNO.AGAIN) retry = setTimeout(attempt, BACKLOG_RETRY_MS);
      else settle?.(number === 0 ? undefined : systemError('connect', number));
    };
    attempt();
  });
  return { transport, cancel: () => settle?.(new Error('no answer')) };
}

export const directEngine: Engine = {
  bind: async (plan) => serve(openListener(plan), plan),
  adopt(fd, plan) {
    makeOwn(fd);
    return serve(fd, plan);
  },
  dial,
};
