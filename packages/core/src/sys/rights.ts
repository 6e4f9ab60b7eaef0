/** Passes descriptors to another process as SCM_RIGHTS, over a SOCK_SEQPACKET pair. */
import { lazy } from '../lazy.ts';
import { checked, libc } from './libc.ts';
import { MessageBatch } from './message-batch.ts';
import { CMSGHDR, LEVEL, MMSGHDR, MSG, SCM } from './platform.ts';

const FD_SIZE = Int32Array.BYTES_PER_ELEMENT;
const message = lazy(() => new MessageBatch(1, 1, CMSGHDR.data + (SCM.MAX_FDS + 1) * FD_SIZE));

/** Sends one message, with at most `SCM.MAX_FDS_TO_SEND` descriptors. */
export function sendDescriptors(channel: number, fds: readonly number[]): void {
  const batch = message();
  const control = batch.memory.subarray(batch.controlAt(0));
  const length = CMSGHDR.data + fds.length * FD_SIZE;
  control.writeBigUInt64LE(BigInt(length), CMSGHDR.length);
  control.writeInt32LE(LEVEL.SOCKET, CMSGHDR.level);
  control.writeInt32LE(SCM.RIGHTS, CMSGHDR.type);
  for (const [index, fd] of fds.entries()) control.writeInt32LE(fd, CMSGHDR.data + index * FD_SIZE);
  batch.setLengths(0, 0, length, 1);
  checked(batch.send(channel, 0, 1), 'sendmmsg');
}

/** Takes the descriptors of one message, which must have been sent already. The caller owns them. */
export function receiveDescriptors(channel: number): number[] {
  const batch = message();
  checked(batch.receive(channel, 1, 1, true), 'recvmmsg');
  const control = batch.memory.subarray(batch.controlAt(0));
  const length =
    batch.field(0, MMSGHDR.controlLength) > CMSGHDR.data
      ? control.readUInt32LE(CMSGHDR.length)
      : CMSGHDR.data;
  const fds = Array.from({ length: (length - CMSGHDR.data) / FD_SIZE }, (_, index) =>
    control.readInt32LE(CMSGHDR.data + index * FD_SIZE),
  );
  if (fds.length > 0 && (batch.field(0, MMSGHDR.flags) & MSG.CTRUNC) === 0) return fds;
  for (const fd of fds) libc().close(fd);
  throw new Error('a descriptor did not arrive; the limit on open files may be reached');
}
