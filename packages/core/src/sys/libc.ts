import { getSystemErrorMap } from 'node:util';
import { messageOf, PortwrightError } from '../errors.ts';
import { lazy } from '../lazy.ts';
import { loadedCommonJsFiles, requireModule } from '../libraries.ts';
import { RTLD, supported } from './platform.ts';

type Memory = Uint8Array | Int32Array | null;

/** Each call is synchronous, so memory passed to one stays referenced until the kernel is done with it. */
export interface Libc {
  socket(domain: number, type: number, protocol: number): number;
  socketpair(domain: number, type: number, protocol: number, fds: Int32Array): number;
  bind(fd: number, address: Memory, length: number): number;
  connect(fd: number, address: Memory, length: number): number;
  listen(fd: number, backlog: number): number;
  accept4(fd: number, address: number, length: number, flags: number): number;
  shutdown(fd: number, how: number): number;
  close(fd: number): number;
  recv(fd: number, into: Memory | number, length: number, flags: number): number;
  send(fd: number, data: Memory | number, length: number, flags: number): number;
  recvmmsg(fd: number, headers: Memory, count: number, flags: number, timeout: null): number;
  sendmmsg(fd: number, headers: Memory, count: number, flags: number): number;
  getsockname(fd: number, address: Memory, length: Memory): number;
  getpeername(fd: number, address: Memory, length: Memory): number;
  getsockopt(fd: number, level: number, name: number, value: Memory, length: Memory): number;
  setsockopt(fd: number, level: number, name: number, value: Memory, length: number): number;
  epoll_create1(flags: number): number;
  epoll_ctl(set: number, operation: number, fd: number, event: number): number;
  epoll_wait(set: number, events: Memory, count: number, timeout: number): number;
  fcntl(fd: number, command: number, argument: number): number;
  mmap(hint: null, size: number, access: number, flags: number, fd: number, offset: number): number;
  syscall(number: number, a: number, b: number | bigint, c: number, d: number, e: number, f: number): number;
  ioctl(fd: number, request: number, value: Memory): number;
  dlopen(path: string, flags: number): bigint | null;
  flock(fd: number, operation: number): number;
  prctl(option: number, argument: number): number;
  waitid(kind: number, id: number, info: Memory, flags: number): number;
  chroot(path: string): number;
  memfd_create(name: string, flags: number): number;
  inet_pton(family: number, text: string, into: Memory): number;
  inet_ntop(family: number, address: Memory, into: Memory, length: number): string;
  if_nametoindex(name: string): number;
  if_indextoname(index: number, into: Memory): string | null;
  getpwnam(name: string): bigint | null;
  getpwuid(uid: number): bigint | null;
  getgrnam(name: string): bigint | null;
}

const prototypes: Record<keyof Libc, string> = {
  socket: 'int (int, int, int)',
  socketpair: 'int (int, int, int, void *)',
  bind: 'int (int, void *, int)',
  connect: 'int (int, void *, int)',
  listen: 'int (int, int)',
  accept4: 'int (int, void *, void *, int)',
  shutdown: 'int (int, int)',
  close: 'int (int)',
  recv: 'int (int, void *, size_t, int)',
  send: 'int (int, void *, size_t, int)',
  recvmmsg: 'int (int, void *, int, int, void *)',
  sendmmsg: 'int (int, void *, int, int)',
  getsockname: 'int (int, void *, void *)',
  getpeername: 'int (int, void *, void *)',
  getsockopt: 'int (int, int, int, void *, void *)',
  setsockopt: 'int (int, int, int, void *, int)',
  epoll_create1: 'int (int)',
  epoll_ctl: 'int (int, int, int, void *)',
  epoll_wait: 'int (int, void *, int, int)',
  fcntl: 'int (int, int, long)',
  mmap: 'intptr_t (void *, size_t, int, int, int, long)',
  syscall: 'int (long, long, long, long, long, long, long)',
  ioctl: 'int (int, unsigned long, void *)',
  dlopen: 'void * (const char *, int)',
  flock: 'int (int, int)',
  prctl: 'int (int, long)',
  waitid: 'int (int, int, void *, int)',
  chroot: 'int (const char *)',
  memfd_create: 'int (const char *, int)',
  inet_pton: 'int (int, const char *, void *)',
  inet_ntop: 'const char * (int, void *, void *, int)',
  if_indextoname: 'const char * (unsigned int, void *)',
  if_nametoindex: 'unsigned int (const char *)',
  getpwnam: 'void * (const char *)',
  getpwuid: 'void * (unsigned int)',
  getgrnam: 'void * (const char *)',
};

export interface PollHandle {
  ref(): void;
  unref(): void;
}

/** The part of koffi that we use. Declared here so that our published types do not need koffi. */
interface Ffi {
  load(path: null): { func(prototype: string): unknown };
  errno(): number;
  address(memory: Uint8Array): bigint;
  view(address: number, size: number): ArrayBuffer;
  decode(pointer: bigint, offset: number, type: 'uint32'): number;
  decode(pointer: bigint, offset: number, type: 'const char *'): string;
  node: { poll(fd: number, onReadable: () => void): PollHandle };
}

/**
 * Keeps koffi's addon in memory. Node would unload it when a worker thread ends, before libuv calls back into it for
 * our closed poll handle.
 */
function keepLoaded({ dlopen }: Libc): void {
  const addon = loadedCommonJsFiles().find((path) => /koffi[^/]*\.node$/.test(path));
  if (addon) dlopen(addon, RTLD.NOW | RTLD.NOLOAD | RTLD.NODELETE);
}

interface Sys {
  ffi: Ffi;
  calls: Libc;
}

type Loaded = ({ state: 'ready' } & Sys) | { state: 'unsupported' | 'failed'; why: string };

const loaded = lazy((): Loaded => {
  // koffi's polling aborts the process under Bun.
  if (process.versions.bun) return { state: 'unsupported', why: 'this is Bun, not Node' };
  if (!supported) return { state: 'unsupported', why: `this is ${process.platform} on ${process.arch}` };
  try {
    const ffi: Ffi = requireModule('koffi');
    const library = ffi.load(null);
    const entries = Object.entries(prototypes).map(([name, prototype]) => [
      name,
      library.func(prototype.replace('(', `${name}(`)),
    ]);
    // `prototypes` has exactly the members of Libc.
    const calls = Object.fromEntries(entries) as Libc;
    keepLoaded(calls);
    return { state: 'ready', ffi, calls };
  } catch (error) {
    return { state: 'failed', why: `koffi did not load (${messageOf(error).split('\n')[0]})` };
  }
});

export function hasSys(): boolean {
  return loaded().state === 'ready';
}

/** What went wrong with koffi, on a platform where it would have been used. */
export function koffiFault(): string | undefined {
  const sys = loaded();
  return sys.state === 'failed' ? sys.why : undefined;
}

/** Throws an error that names the feature, if system calls are not available here. */
export function needSys(feature: string): Sys {
  const sys = loaded();
  if (sys.state === 'ready') return sys;
  throw new PortwrightError(
    'ERR_UNSUPPORTED',
    sys.state === 'failed'
      ? `${feature} needs 64-bit Linux and the koffi package, but ${sys.why}. Install koffi, or do without it.`
      : `${feature} needs Node on Linux, on x64 or arm64, but ${sys.why}. Do without it here, or use a Linux container.`,
  );
}

export const libc: () => Libc = lazy(() => needSys('This call').calls);

export function ffi(): Ffi {
  return needSys('This call').ffi;
}

export function errno(): number {
  return ffi().errno();
}

/** The result of the last call as io_uring would report it: a count, or a negated errno. */
export function countOrErrno(count: number): number {
  return count < 0 ? -errno() : count;
}

const errorNames = lazy(getSystemErrorMap);

/** An error shaped like Node's own, so that callers treat both engines alike. */
export function systemError(syscall: string, number: number = errno()): NodeJS.ErrnoException {
  const [code, text] = errorNames().get(-number) ?? [`errno ${number}`, 'unknown error'];
  return Object.assign(new Error(`${syscall} ${code}: ${text}`), { code, syscall, errno: -number });
}

export function checked(result: number, syscall: string): number {
  if (result < 0) throw systemError(syscall);
  return result;
}
