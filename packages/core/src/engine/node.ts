import type { Address, SocketType } from '../address.ts';
import { PortwrightError } from '../errors.ts';
import type { Engine } from './engine.ts';
import { dialDatagrams, NodeDatagrams } from './node-datagrams.ts';
import { dialStream, NodeAcceptor } from './node-streams.ts';

function isStream(address: Address, type: SocketType): boolean {
  if (type === 'stream' || address.family !== 'unix') return type === 'stream';
  throw new PortwrightError(
    'ERR_UNSUPPORTED',
    `${address.path} cannot be a unixdgram socket, as Node has none. They need the direct engine: Linux and koffi.`,
  );
}

export const nodeEngine: Engine = {
  name: 'node',
  async bind(plan) {
    const socket = isStream(plan.address, plan.type) ? new NodeAcceptor(plan) : new NodeDatagrams(plan);
    await socket.bind();
    return socket;
  },
  adopt: (fd, plan) =>
    isStream(plan.address, plan.type) ? new NodeAcceptor(plan, fd) : new NodeDatagrams(plan, fd),
  dial: (options, setup) =>
    isStream(options.address, setup.type) ? dialStream(options, setup) : dialDatagrams(options),
};
