import {
  bindSocket,
  checkSocketPath,
  type DialOptions,
  dialSocket,
  listenerSettings,
  type OptionTable,
  type Protocol,
  pathOf,
  SocketListener,
  type SocketType,
} from '@portwright/core';
import { type UnixOptions, unixOptions } from './options.ts';
import { unixDriver } from './socket.ts';
import { fileAccessOf } from './socket-file.ts';

/** A datagram's sender needs a name to get a reply. Binding an empty path has the kernel pick an abstract one. */
function nameSender(fd: number, { localAddress }: DialOptions): void {
  if (!localAddress) bindSocket(fd, { family: 'unix', path: '' });
}

/** `shared` declares the options that unix sockets have in common with other protocols. */
export function unixProtocol(type: SocketType, shared: OptionTable): Protocol<UnixOptions> {
  const driver = { ...unixDriver, options: { ...shared, ...unixOptions } };
  return {
    object(info, server) {
      checkSocketPath(String(info.port));
      fileAccessOf(listenerSettings(unixOptions, server.options, info));
      return new SocketListener(info, server, type, driver);
    },
    dial(_info, options) {
      for (const address of [options.address, options.localAddress]) checkSocketPath(pathOf(address) ?? '');
      return dialSocket(options, type === 'dgram' ? { type, beforeConnect: nameSender } : { type });
    },
  };
}
