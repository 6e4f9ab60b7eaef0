/** The file of a unix socket: replacing a stale one, and giving a new one its mode and owner. */

import { fchmodSync, linkSync } from 'node:fs';
import { dirname } from 'node:path';
import {
  applyFileAccess,
  type BoundSocket,
  codeOf,
  type Engine,
  type FileAccess,
  groupId,
  MAX_SOCKET_PATH,
  removePath,
  removeStaleSocket,
  type Settings,
  type SocketPlan,
  userId,
} from '@portwright/core';
import type { UnixOptions } from './options.ts';

/** Throws if the owner or the group does not exist. */
export function fileAccessOf({ unixMode, unixOwner, unixGroup }: Settings<UnixOptions>): FileAccess {
  return {
    mode: unixMode,
    uid: unixOwner ? userId(unixOwner) : undefined,
    gid: unixGroup ? groupId(unixGroup) : undefined,
  };
}

export async function bindFile(
  engine: Engine,
  plan: SocketPlan,
  path: string,
  access: FileAccess,
): Promise<BoundSocket> {
  await removeStaleSocket(path);
  const prepare = (file: string): void => {
    applyFileAccess(file, access);
    plan.prepareFile(file);
  };
  if (engine.name === 'node' && !plan.setup.settings?.length)
    return bindThroughLink(engine, plan, path, prepare);
  const direct = {
    ...plan.setup.direct,
    // The file is created with the socket's own mode, so it is never more open than asked.
    beforeBind: (fd: number) => access.mode === undefined || fchmodSync(fd, access.mode),
    afterBind() {
      try {
        prepare(path);
      } catch (error) {
        removePath(path);
        throw error;
      }
    },
  };
  return engine.bind({ ...plan, setup: { ...plan.setup, direct } });
}

/**
 * Node removes the path that it bound when it closes, even during a reload. So we let it bind a temporary path, and
 * link the real one to that.
 */
async function bindThroughLink(
  engine: Engine,
  plan: SocketPlan,
  path: string,
  prepare: (file: string) => void,
): Promise<BoundSocket> {
  // The engine refuses a datagram socket, and its error should name the real path.
  if (plan.type === 'dgram') return engine.bind(plan);
  // The temporary path must fit a sockaddr wherever the real one does.
  const room = Math.max(MAX_SOCKET_PATH - Buffer.byteLength(dirname(path)) - 1, 1);
  const temporary = `${dirname(path)}/${`.${Math.random().toString(36).slice(2, 8)}`.slice(-room)}`;
  const socket = await engine.bind({ ...plan, address: { family: 'unix', path: temporary } });
  try {
    prepare(temporary);
    linkSync(temporary, path);
    socket.address = plan.address;
    return socket;
  } catch (error) {
    socket.close();
    throw codeOf(error) === 'EEXIST' ? Object.assign(new Error('in use'), { code: 'EADDRINUSE' }) : error;
  } finally {
    removePath(temporary);
  }
}
