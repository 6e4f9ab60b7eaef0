import { type Address, pathOf, type SocketType } from '../address.ts';
import { PortwrightError } from '../errors.ts';
import { hasSys } from '../sys/libc.ts';
import { localAddressOf } from '../sys/socket.ts';
import { openListener } from './direct.ts';
import { dialDirect } from './direct-dial.ts';
import type { Engine } from './engine.ts';
import { dialDatagrams, NodeDatagrams } from './node-datagrams.ts';
import { dialStream, NodeAcceptor } from './node-streams.ts';

function isStream(address: Address, type: SocketType): boolean {
  if (type === 'stream' || address.family !== 'unix') return type === 'stream';
  throw new PortwrightError(
    'ERR_UNSUPPORTED',
    `${address.path} cannot be a unixdgram socket, as Node has none. They need the direct engine, which runs only on Linux.`,
  );
}

/** Node 20 pads an abstract name with NULs, which makes it another name. So we make such a socket ourselves. */
function isAbstract(address: Address): boolean {
  return pathOf(address)?.startsWith('@') === true && hasSys();
}

export const nodeEngine: Engine = {
  name: 'node',
  async bind(plan) {
    const stream = isStream(plan.address, plan.type);
    // Node has no way to set most options, and none to set any before the bind.
    if (isAbstract(plan.address) || plan.setup.settings?.length) {
      const fd = openListener(plan);
      return this.adopt(fd, { ...plan, address: localAddressOf(fd) ?? plan.address });
    }
    const socket = stream ? new NodeAcceptor(plan) : new NodeDatagrams(plan);
    await socket.bind();
    return socket;
  },
  adopt: (fd, plan) =>
    isStream(plan.address, plan.type) ? new NodeAcceptor(plan, fd) : new NodeDatagrams(plan, fd),
  dial(options, setup) {
    if (!isStream(options.address, setup.type)) return dialDatagrams(options);
    return isAbstract(options.address) || (options.localAddress?.family === 'unix' && hasSys())
      ? dialDirect(options, setup)
      : dialStream(options, setup);
  },
};
