import {
  LEVEL,
  PortwrightError,
  type Settings,
  SO,
  type SocketDriver,
  setOption,
  settingsFrom,
  TCP,
} from '@portwright/core';
import { type TcpOptions, tcpOptions } from './options.ts';

const MAX_PROBE_SECONDS = 32_767;

function probeSeconds(seconds: number): number {
  return Math.min(Math.ceil(seconds), MAX_PROBE_SECONDS);
}

/** Accepted sockets inherit these options from the listener, at no cost for each. */
function configure(fd: number, { noDelay, keepAlive }: Settings<TcpOptions>): void {
  setOption(fd, LEVEL.TCP, TCP.NODELAY, noDelay);
  setOption(fd, LEVEL.SOCKET, SO.KEEPALIVE, keepAlive > 0);
  if (keepAlive > 0) setOption(fd, LEVEL.TCP, TCP.KEEPIDLE, probeSeconds(keepAlive));
}

export const tcpDriver: SocketDriver<TcpOptions> = {
  options: tcpOptions,
  setup(_address, _type, settings) {
    const { listen, noDelay, keepAlive, keepAliveInterval, keepAliveCount, userTimeout } = settings;
    if (keepAliveInterval === 0)
      throw new PortwrightError(
        'ERR_INVALID_OPTION',
        'keepAliveInterval cannot be 0. Set keepAlive to 0 for no probes.',
      );
    // Node's own keep-alive would replace the interval and the count that each socket inherits.
    const inherited = keepAliveInterval !== undefined || keepAliveCount !== undefined;
    return {
      settings: settingsFrom([
        ['keepAliveInterval', LEVEL.TCP, TCP.KEEPINTVL, keepAliveInterval && probeSeconds(keepAliveInterval)],
        ['keepAliveCount', LEVEL.TCP, TCP.KEEPCNT, keepAliveCount],
        ['userTimeout', LEVEL.TCP, TCP.USER_TIMEOUT, Math.ceil(userTimeout * 1000) || undefined],
      ]),
      backlog: listen,
      direct: {
        // This lets a restart bind while old connections are in TIME_WAIT.
        beforeBind: (fd) => setOption(fd, LEVEL.SOCKET, SO.REUSEADDR, true),
        configure: (fd) => configure(fd, settings),
      },
      node: {
        serverOptions: {
          noDelay,
          keepAlive: keepAlive > 0 && !inherited,
          keepAliveInitialDelay: keepAlive * 1000,
        },
      },
    };
  },
};
