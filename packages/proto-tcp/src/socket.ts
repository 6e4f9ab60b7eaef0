import {
  type DialSetup,
  LEVEL,
  PortwrightError,
  SO,
  type SocketDriver,
  type SocketSetting,
  setOption,
  settingsFrom,
  TCP,
} from '@portwright/core';
import { type TcpDialSettings, type TcpOptions, tcpOptions } from './options.ts';

const MAX_PROBE_SECONDS = 32_767;

function probeSeconds(seconds: number): number {
  return Math.min(Math.ceil(seconds), MAX_PROBE_SECONDS);
}

/** Accepted sockets inherit these options from the listener, at no cost for each. */
function configure(fd: number, { noDelay, keepAlive }: TcpDialSettings): void {
  setOption(fd, LEVEL.TCP, TCP.NODELAY, noDelay);
  setOption(fd, LEVEL.SOCKET, SO.KEEPALIVE, keepAlive > 0);
  if (keepAlive > 0) setOption(fd, LEVEL.TCP, TCP.KEEPIDLE, probeSeconds(keepAlive));
}

function probeSettings({ keepAliveInterval, keepAliveCount, userTimeout }: TcpDialSettings): SocketSetting[] {
  if (keepAliveInterval === 0)
    throw new PortwrightError(
      'ERR_INVALID_OPTION',
      'keepAliveInterval cannot be 0. Set keepAlive to 0 for no probes.',
    );
  return settingsFrom([
    ['keepAliveInterval', LEVEL.TCP, TCP.KEEPINTVL, keepAliveInterval && probeSeconds(keepAliveInterval)],
    ['keepAliveCount', LEVEL.TCP, TCP.KEEPCNT, keepAliveCount],
    ['userTimeout', LEVEL.TCP, TCP.USER_TIMEOUT, Math.ceil(userTimeout * 1000) || undefined],
  ]);
}

export function dialSetup(settings: TcpDialSettings): DialSetup {
  const { noDelay, keepAlive } = settings;
  return {
    type: 'stream',
    settings: probeSettings(settings),
    beforeConnect(fd, { localAddress }) {
      configure(fd, settings);
      if (localAddress) setOption(fd, LEVEL.SOCKET, SO.REUSEADDR, true);
    },
    connectOptions: {
      noDelay,
      keepAlive: keepAlive > 0,
      keepAliveInitialDelay: probeSeconds(keepAlive) * 1000,
    },
  };
}

export const tcpDriver: SocketDriver<TcpOptions> = {
  options: tcpOptions,
  setup(_address, _type, settings) {
    const { listen, noDelay, keepAlive, keepAliveInterval, keepAliveCount } = settings;
    // Node's own keep-alive would replace the interval and the count that each socket inherits.
    const inherited = keepAliveInterval !== undefined || keepAliveCount !== undefined;
    return {
      settings: probeSettings(settings),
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
