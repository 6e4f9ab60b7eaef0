import { fchmodSync } from 'node:fs';
import { isWildcard } from '../address.ts';
import { removePath } from '../stat.ts';
import { checked, libc } from '../sys/libc.ts';
import { IP, IPV6, LEVEL, SO, TCP } from '../sys/platform.ts';
import { bindSocket, localAddressOf, makeOwn, openSocket, setOption } from '../sys/socket.ts';
import { DirectDatagrams } from './direct-datagrams.ts';
import { dial } from './direct-dial.ts';
import { DirectAcceptor } from './direct-streams.ts';
import type { BoundSocket, Engine, SocketPlan } from './engine.ts';

const MAX_KEEPIDLE_SECONDS = 32_767;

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

export const directEngine: Engine = {
  bind: async (plan) => serve(openListener(plan), plan),
  adopt(fd, plan) {
    makeOwn(fd);
    return serve(fd, plan);
  },
  dial,
};
