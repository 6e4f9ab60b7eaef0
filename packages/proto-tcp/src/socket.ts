import { LEVEL, type Settings, SO, type SocketDriver, setOption, TCP } from '@portwright/core';
import { type TcpOptions, tcpOptions } from './options.ts';

const MAX_KEEPIDLE_SECONDS = 32_767;

/** Accepted sockets inherit these options from the listener, at no cost for each. */
function configure(fd: number, { noDelay, keepAlive }: Settings<TcpOptions>): void {
  setOption(fd, LEVEL.TCP, TCP.NODELAY, noDelay);
  setOption(fd, LEVEL.SOCKET, SO.KEEPALIVE, keepAlive > 0);
  if (keepAlive > 0)
    setOption(fd, LEVEL.TCP, TCP.KEEPIDLE, Math.min(Math.ceil(keepAlive), MAX_KEEPIDLE_SECONDS));
}

export const tcpDriver: SocketDriver<TcpOptions> = {
  options: tcpOptions,
  setup(_address, _type, settings) {
    const { listen, noDelay, keepAlive } = settings;
    return {
      backlog: listen,
      direct: {
        // So that a restart can bind while old connections are in TIME_WAIT.
        beforeBind: (fd) => setOption(fd, LEVEL.SOCKET, SO.REUSEADDR, true),
        configure: (fd) => configure(fd, settings),
      },
      node: { serverOptions: { noDelay, keepAlive: keepAlive > 0, keepAliveInitialDelay: keepAlive * 1000 } },
    };
  },
};
