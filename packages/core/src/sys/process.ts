import { fstatSync, ftruncateSync, readFileSync } from 'node:fs';
import { constants } from 'node:os';
import { checked, errno, ffi, hasSys, libc, needSys, systemError } from './libc.ts';
import { ERRNO, FCNTL, GROUP, LOCK, MFD, MMAP, PASSWD, PR, SIGINFO, STAT, WAIT } from './platform.ts';

/**
 * Has the kernel kill this process when its parent dies. A change of user clears that setting, so call this again
 * afterwards.
 */
export function dieWithParent(): void {
  checked(libc().prctl(PR.SET_PDEATHSIG, constants.signals.SIGKILL), 'prctl');
}

/**
 * Has the kernel kill a process as soon as the other end of this socket closes, or sends anything. Unlike
 * `dieWithParent`, it needs no help from that process, which only has to hold a copy of the socket.
 */
export function killOnHangup(fd: number, pid: number): void {
  const { fcntl } = libc();
  fcntl(fd, FCNTL.SETOWN, pid);
  fcntl(fd, FCNTL.SETSIG, constants.signals.SIGKILL);
  fcntl(fd, FCNTL.SETFL, fcntl(fd, FCNTL.GETFL, 0) | FCNTL.ASYNC);
}

export function changeRoot(directory: string): void {
  checked(needSys('chroot').calls.chroot(directory), 'chroot');
  process.chdir('/');
}

/** Returns false if another process holds the lock. Our lock lasts until the descriptor is closed. */
export function tryLock(fd: number): boolean {
  if (libc().flock(fd, LOCK.EX | LOCK.NB) === 0) return true;
  if (errno() === ERRNO.AGAIN) return false;
  throw systemError('flock');
}

export function anonymousFile(name: string): number {
  return checked(libc().memfd_create(name, MFD.CLOEXEC), 'memfd_create');
}

/**
 * Reaps dead children, and stops at the first one that `isOurs`, which Node must reap itself. Returns true if it met no
 * such child.
 */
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
  name: string;
  uid: number;
  gid: number;
  home: string;
}

export function lookUpUser(user: string | number): Account | undefined {
  const { calls } = needSys('Looking up a user');
  const entry = typeof user === 'number' ? calls.getpwuid(user) : calls.getpwnam(user);
  if (!entry) return undefined;
  return {
    name: ffi().decode(entry, PASSWD.name, 'const char *'),
    home: ffi().decode(entry, PASSWD.home, 'const char *'),
    uid: ffi().decode(entry, PASSWD.uid, 'uint32'),
    gid: ffi().decode(entry, PASSWD.gid, 'uint32'),
  };
}

export function lookUpGroup(name: string): number | undefined {
  const entry = needSys('Looking up a group').calls.getgrnam(name);
  return entry ? ffi().decode(entry, GROUP.gid, 'uint32') : undefined;
}

/** Maps a file that other processes share, growing it to `size` first. */
export function mapShared(fd: number, size: number): ArrayBuffer {
  if (fstatSync(fd).size < size) ftruncateSync(fd, size);
  const address = libc().mmap(null, size, MMAP.READ | MMAP.WRITE, MMAP.SHARED, fd, 0);
  if (address === MMAP.FAILED) throw systemError('mmap');
  return ffi().view(address, size);
}

/** The fields of /proc/self/stat, numbered from 1 as in proc(5). Returns an empty list where there is no such file. */
export function ownStatFields(): string[] {
  try {
    const text = readFileSync('/proc/self/stat', 'latin1');
    // The second field is the command's name, which may hold spaces.
    return ['', '', '', ...text.slice(text.lastIndexOf(') ') + 2).split(' ')];
  } catch {
    return [];
  }
}

/** The environment that the process was started with, before Node or the script changed it, if that can be read. */
export function initialEnvironment(): Record<string, string> | undefined {
  const entries = environmentBlock()
    ?.toString()
    .split('\0')
    .filter((entry) => entry.includes('='));
  return (
    entries &&
    Object.fromEntries(
      entries.map((entry) => [entry.slice(0, entry.indexOf('=')), entry.slice(entry.indexOf('=') + 1)]),
    )
  );
}

function environmentBlock(): Buffer | undefined {
  try {
    return readFileSync('/proc/self/environ');
  } catch {
    // A Node with file capabilities may not read that file, but the same bytes are in its own memory.
    const [start = 0, end = 0] = [STAT.envStart, STAT.envEnd].map((field) => Number(ownStatFields()[field]));
    return start > 0 && hasSys() ? Buffer.from(ffi().view(start, end - start)) : undefined;
  }
}

/** Gives back to the system what malloc has kept of the start's passing needs, which is about 4 MiB. It takes 1 ms. */
export function releaseFreedMemory(): void {
  if (!hasSys()) return;
  try {
    // The type is that of the prototype.
    (ffi().load(null).func('int malloc_trim(size_t)') as (keep: number) => number)(0);
  } catch {
    // musl has no such function, and gives memory back by itself.
  }
}

/** In bytes. Inside a chroot there may be no /proc to ask, and then this is the largest size so far. */
export function residentSize(): number {
  try {
    return process.memoryUsage.rss();
  } catch {
    return process.resourceUsage().maxRSS * 1024;
  }
}
