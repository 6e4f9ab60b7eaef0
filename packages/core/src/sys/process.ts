import { constants } from 'node:os';
import { checked, errno, ffi, libc, needSys, systemError } from './libc.ts';
import { ERRNO, GROUP, LOCK, MFD, PASSWD, PR, SIGINFO, WAIT } from './platform.ts';

/** The kernel forgets this when the user changes, so call it again afterwards. */
export function dieWithParent(): void {
  checked(libc().prctl(PR.SET_PDEATHSIG, constants.signals.SIGKILL), 'prctl');
}

export function changeRoot(directory: string): void {
  checked(needSys('chroot').calls.chroot(directory), 'chroot');
  process.chdir('/');
}

/** False if another process holds the lock. It lasts until the descriptor is closed. */
export function tryLock(fd: number): boolean {
  if (libc().flock(fd, LOCK.EX | LOCK.NB) === 0) return true;
  if (errno() === ERRNO.AGAIN) return false;
  throw systemError('flock');
}

export function anonymousFile(name: string): number {
  return checked(libc().memfd_create(name, MFD.CLOEXEC), 'memfd_create');
}

/** Reaps dead children up to the first that `isOurs`, which Node must reap itself. True if it met none. */
export function reapOrphans(isOurs: (pid: number) => boolean): boolean {
  const info = Buffer.alloc(SIGINFO.size);
  const exited = WAIT.EXITED | WAIT.NOHANG;
  while (libc().waitid(WAIT.ALL, 0, info.fill(0), exited | WAIT.NOWAIT) === 0) {
    const pid = info.readInt32LE(SIGINFO.pid);
    if (pid === 0) break;
    if (isOurs(pid)) return false;
    libc().waitid(WAIT.PID, pid, info, exited);
  }
  return true;
}

export interface Account {
  uid: number;
  gid: number;
}

export function lookUpUser(user: string | number): Account | undefined {
  const { calls } = needSys('Looking up a user');
  const entry = typeof user === 'number' ? calls.getpwuid(user) : calls.getpwnam(user);
  if (!entry) return undefined;
  return { uid: ffi().decode(entry, PASSWD.uid, 'uint32'), gid: ffi().decode(entry, PASSWD.gid, 'uint32') };
}

export function lookUpGroup(name: string): number | undefined {
  const entry = needSys('Looking up a group').calls.getgrnam(name);
  return entry ? ffi().decode(entry, GROUP.gid, 'uint32') : undefined;
}
