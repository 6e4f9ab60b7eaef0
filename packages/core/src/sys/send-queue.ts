/** What the kernel knows of output that we have handed to it. */
import { hasSys, libc } from './libc.ts';
import { IOCTL, LEVEL, TCP, TCP_INFO } from './platform.ts';

export interface SendQueue {
  /** The bytes that the peer has not taken. For a unix socket it includes the kernel's overhead. */
  pending: number;
  /** A number that changes whenever the peer takes some. */
  progress: number;
}

/** Returns undefined where the kernel cannot be asked. */
export function sendQueueOf(fd: number): SendQueue | undefined {
  const queued = new Int32Array(1);
  if (fd < 0 || !hasSys() || libc().ioctl(fd, IOCTL.OUTQ, queued) < 0) return undefined;
  const [pending = 0] = queued;
  const info = Buffer.alloc(TCP_INFO.size);
  const isTcp = libc().getsockopt(fd, LEVEL.TCP, TCP.INFO, info, Int32Array.of(info.length)) === 0;
  return { pending, progress: isTcp ? Number(info.readBigUInt64LE(TCP_INFO.bytesAcked)) : pending };
}
