import { checkSocketPath, pathOf, type SocketDriver } from '@portwright/core';
import { type UnixOptions, unixOptions } from './options.ts';
import { bindFile, fileAccessOf } from './socket-file.ts';
export const unixDriver: SocketDriver<UnixOptions> = {
  options: unixOptions,
  setup(address, _type, settings) {
    const path = pathOf(address) ?? '';
    checkSocketPath(path);
    const setup = { backlog: settings.listen, maxDatagramBytes: settings.udpRecvLen };
    // An abstract socket has no file.
    if (path.startsWith('@')) return setup;
    const access = fileAccessOf(settings);
    return { ...setup, fileAccess: access, bind: (engine, plan) => bindFile(engine, plan, path, access) };
  },
};
