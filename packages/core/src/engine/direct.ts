import { IPV6, LEVEL } from '../sys/platform.ts';
import { bindSocket, listenOn, localAddressOf, makeOwn, openSocket, setOption } from '../sys/socket.ts';
import { applySocketSettings } from '../sys/socket-settings.ts';
import { DirectDatagrams } from './direct-datagrams.ts';
import { dialDirect } from './direct-dial.ts';
import { DirectAcceptor } from './direct-streams.ts';
import { type BoundSocket, DEFAULT_BACKLOG, type Engine, type SocketPlan } from './engine.ts';

export function configure(fd: number, { type, setup }: SocketPlan): void {
  setup.direct?.configure?.(fd);
  if (type === 'stream') listenOn(fd, setup.backlog ?? DEFAULT_BACKLOG);
}

function serve(fd: number, given: SocketPlan): BoundSocket {
  const plan = { ...given, address: localAddressOf(fd) ?? given.address };
  const setUp = (): void => configure(fd, plan);
  return plan.type === 'stream' ? new DirectAcceptor(fd, plan, setUp) : new DirectDatagrams(fd, plan, setUp);
}

export function openListener(plan: SocketPlan): number {
  const { address, type, setup } = plan;
  return openSocket(address, type, (fd) => {
    // Each address has a socket of its own. Only a mapped address, `::ffff:a.b.c.d`, needs a dual-stack one.
    if (address.family === 6) setOption(fd, LEVEL.IPV6, IPV6.V6ONLY, !address.host.includes('.'));
    for (const warning of applySocketSettings(fd, setup.settings ?? [])) plan.warn(warning);
    setup.direct?.beforeBind?.(fd);
    bindSocket(fd, address);
    setup.direct?.afterBind?.(fd);
    configure(fd, plan);
  });
}

export const directEngine: Engine = {
  name: 'direct',
  bind: async (plan) => serve(openListener(plan), plan),
  adopt(fd, plan) {
    makeOwn(fd);
    return serve(fd, plan);
  },
  dial: dialDirect,
};
