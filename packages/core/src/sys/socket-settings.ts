/**
 * Socket options as plain data. A leader sends them to the supervisor, which has the privileges to apply them at the
 * moment that a reload takes effect, and to undo them when one is removed or the reload is rolled back.
 */

import { PortwrightError } from '../errors.ts';
import { libc, systemError } from './libc.ts';
import { BUF_LOCK, LEVEL, SO, SO_SPECIAL } from './platform.ts';
import { getOption } from './socket.ts';

export interface SocketSetting {
  /** Our option that asks for it, for messages. */
  option: string;
  level: number;
  name: number;
  /** An integer, or a structure in hex. */
  value: number | string;
  /** For a structure: the call that undoes it. An integer is put back to what it was. */
  undo?: { name: number; value: string };
  /** What the integer was before we first set it. */
  original?: number | undefined;
}

/** The kernel doubles a buffer's size, and caps it by a sysctl unless a privileged process forces it. */
function bufferOf({
  level,
  name,
}: SocketSetting): { force: number; lock: number; sysctl: string } | undefined {
  if (level === LEVEL.SOCKET && name === SO.RCVBUF)
    return { force: SO_SPECIAL.RCVBUFFORCE, lock: BUF_LOCK.RECEIVE, sysctl: 'net.core.rmem_max' };
  if (level === LEVEL.SOCKET && name === SO.SNDBUF)
    return { force: SO_SPECIAL.SNDBUFFORCE, lock: BUF_LOCK.SEND, sysctl: 'net.core.wmem_max' };
  return undefined;
}

function trySet(fd: number, level: number, name: number, value: number | string): boolean {
  const memory = typeof value === 'string' ? Buffer.from(value, 'hex') : Int32Array.of(value);
  return libc().setsockopt(fd, level, name, memory, memory.byteLength) === 0;
}

function read(fd: number, setting: SocketSetting): number {
  return getOption(fd, setting.level, setting.name) / (bufferOf(setting) ? 2 : 1);
}

function write(fd: number, setting: SocketSetting, value: number | string): void {
  const force = bufferOf(setting)?.force;
  if ((force && trySet(fd, setting.level, force, value)) || trySet(fd, setting.level, setting.name, value))
    return;
  const cause = systemError('setsockopt');
  // The socket has joined that group already.
  if (cause.code === 'EADDRINUSE') return;
  const hint =
    cause.code === 'ENOBUFS'
      ? ' Raise the sysctl net.ipv4.igmp_max_memberships.'
      : cause.code === 'ENODEV'
        ? ' Name an interface that is up.'
        : '';
  throw new PortwrightError(
    'ERR_INVALID_OPTION',
    `The kernel refused ${setting.option}: ${cause.message}.${hint}`,
    { cause },
  );
}

function undo(fd: number, setting: SocketSetting): void {
  if (setting.undo) trySet(fd, setting.level, setting.undo.name, setting.undo.value);
  else if (setting.original !== undefined) write(fd, setting, setting.original);
  // A size that was set stops TCP from tuning the buffer. Kernels before 5.14 cannot undo that.
  const [lock, locks] = [bufferOf(setting)?.lock, new Int32Array(1)];
  if (
    lock &&
    libc().getsockopt(fd, LEVEL.SOCKET, SO_SPECIAL.BUF_LOCK, locks, Int32Array.of(locks.byteLength)) === 0
  ) {
    trySet(fd, LEVEL.SOCKET, SO_SPECIAL.BUF_LOCK, (locks[0] ?? 0) & ~lock);
  }
}

function sameAs(one: SocketSetting): (other: SocketSetting) => boolean {
  return (other) =>
    one.level === other.level &&
    one.name === other.name &&
    (typeof one.value === 'number' || one.value === other.value);
}

/** Changes a socket from the `previous` settings to the `next`, and records each one's `original`. Returns warnings. */
export function applySocketSettings(
  fd: number,
  next: readonly SocketSetting[],
  previous: readonly SocketSetting[] = [],
): string[] {
  for (const setting of previous) if (!next.some(sameAs(setting))) undo(fd, setting);
  return next.flatMap((setting) => {
    const { option, value } = setting;
    if (typeof value === 'number')
      setting.original ??= previous.find(sameAs(setting))?.original ?? read(fd, setting);
    write(fd, setting, value);
    const [buffer, given] = [bufferOf(setting), typeof value === 'number' ? read(fd, setting) : 0];
    return buffer && given < Number(value)
      ? [
          `${option} is ${value}, but the kernel gives only ${given} bytes. Raise the sysctl ${buffer.sysctl}, or start as root.`,
        ]
      : [];
  });
}
