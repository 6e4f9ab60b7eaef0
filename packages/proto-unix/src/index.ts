import { chmodSync, existsSync, lchownSync } from 'node:fs';
import {
  checkSocketPath,
  groupId,
  type PortInfo,
  type Protocol,
  type ProtocolHost,
  removeStaleSocket,
  SocketListener,
  userId,
} from '@portwright/core';

const UNCHANGED = -1;

class UnixListener extends SocketListener {
  readonly #uid: number;
  readonly #gid: number;

  constructor(info: PortInfo, server: ProtocolHost, type: 'stream' | 'dgram') {
    super(info, server, type);
    checkSocketPath(String(info.port));
    const { unixOwner, unixGroup } = this.options;
    this.#uid = unixOwner ? userId(unixOwner) : UNCHANGED;
    this.#gid = unixGroup ? groupId(unixGroup) : UNCHANGED;
  }

  override async connect(): Promise<void> {
    if (this.socketFile) await removeStaleSocket(String(this.port));
    await super.connect();
  }

  override reconnect(fd: number): void {
    super.reconnect(fd);
    // A reload may have changed the mode or the owner.
    if (this.socketFile && existsSync(this.socketFile)) this.prepareFile(this.socketFile);
  }

  protected override prepareFile(path: string): void {
    if (this.options.unixMode !== undefined) chmodSync(path, this.options.unixMode);
    if (this.#uid !== UNCHANGED || this.#gid !== UNCHANGED) lchownSync(path, this.#uid, this.#gid);
  }
}

export const unix: Protocol = { object: (info, server) => new UnixListener(info, server, 'stream') };
export const unixdgram: Protocol = { object: (info, server) => new UnixListener(info, server, 'dgram') };
