/** Passes descriptors to another process, one to a message, over a SOCK_SEQPACKET pair. */

import { lazy } from '../lazy.ts';
import { checked } from './libc.ts';
import { MessageBatch } from './message-batch.ts';
import { CMSGHDR, LEVEL, MMSGHDR, SCM } from './platform.ts';

const ONE_DESCRIPTOR = CMSGHDR.data + 4;
const message = lazy(() => new MessageBatch(1, 1));

export function sendDescriptor(channel: number, fd: number): void {
  const batch = message();
  const control = batch.memory.subarray(batch.controlAt(0));
  control.writeBigUInt64LE(BigInt(ONE_DESCRIPTOR), CMSGHDR.length);
  control.writeInt32LE(LEVEL.SOCKET, CMSGHDR.level);
  control.writeInt32LE(SCM.RIGHTS, CMSGHDR.type);
  control.writeInt32LE(fd, CMSGHDR.data);
  batch.setLengths(0, 0, ONE_DESCRIPTOR, 1);
  checked(batch.send(channel, 1), 'sendmmsg');
}

/** The caller owns the result. The message must have been sent already. */
export function receiveDescriptor(channel: number): number {
  const batch = message();
  checked(batch.receive(channel, 1, 1, true), 'recvmmsg');
  if (batch.field(0, MMSGHDR.controlLength) < ONE_DESCRIPTOR) {
    throw new Error('no descriptor arrived; the limit on open files may be reached');
  }
  return batch.memory.readInt32LE(batch.controlAt(0) + CMSGHDR.data);
}
