/** The file of a unix socket: replacing a stale one, and giving a new one its mode and owner. */

import { fchmodSync, linkSync } from 'node:fs';
import { basename, dirname } from 'node:path';
import {
  applyFileAccess,
  type BoundSocket,
  codeOf,
  type Engine,
  type FileAccess,
  groupId,
  MAX_SOCKET_PATH,
  PortwrightError,
  quote,
  removePath,
  removeStaleSocket,
  type Settings,
  type SocketPlan,
  statPath,
  userId,
} from '@portwright/core';
import type { UnixOptions } from './options.ts';

/** A temporary name begins with one of these, as few other files' names do. */
const TEMPORARY_PREFIXES = [...'.#%+,=^~'];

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
  const temporary = temporaryPathFor(path);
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

/**
 * Returns a free path beside `path` that fits a sockaddr wherever `path` does, which may leave it only one character.
 * Node will remove whatever has that name when it closes the socket, so it must not be a likely name for another one.
 */
function temporaryPathFor(path: string): string {
  const directory = dirname(path);
  const room = Math.max(MAX_SOCKET_PATH - Buffer.byteLength(directory) - 1, 1);
  const random = Math.random().toString(36).slice(2, 8);
  const free = TEMPORARY_PREFIXES.map((prefix) => (prefix + random).slice(0, room)).find(
    (name) => name !== basename(path) && !statPath(`${directory}/${name}`),
  );
  if (free) return `${directory}/${free}`;
  const message = `The socket path ${quote(path)} leaves no room for a temporary name beside it. Use a shorter one.`;
  throw new PortwrightError('ERR_PATH_TOO_LONG', message);
}
