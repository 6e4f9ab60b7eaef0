/** Every kernel number and structure offset that we rely on, for 64-bit little-endian Linux. */

export const supported: boolean = process.platform === 'linux' && ['x64', 'arm64'].includes(process.arch);

export const AF = { UNIX: 1, INET: 2, INET6: 10, NETLINK: 16 } as const;
export const SOCK = { STREAM: 1, DGRAM: 2, SEQPACKET: 5, NONBLOCK: 0x800, CLOEXEC: 0x80000 } as const;
export const LEVEL = { IP: 0, SOCKET: 1, TCP: 6, UDP: 17, IPV6: 41 } as const;
export const SO = {
  REUSEADDR: 2,
  TYPE: 3,
  ERROR: 4,
  DONTROUTE: 5,
  BROADCAST: 6,
  SNDBUF: 7,
  RCVBUF: 8,
  KEEPALIVE: 9,
  OOBINLINE: 10,
  PRIORITY: 12,
  REUSEPORT: 15,
  PEERCRED: 17,
  RCVLOWAT: 18,

  ACCEPTCONN: 30,
  MARK: 36,
  PROTOCOL: 38,
  DOMAIN: 39,
} as const;
/** Options at the socket level that are not plain integers, or are not for handlers. */
export const SO_SPECIAL = {
  PEERNAME: 28,
  SNDBUFFORCE: 32,
  RCVBUFFORCE: 33,
  MEMINFO: 55,
  BUF_LOCK: 72,
} as const;
export const BUF_LOCK = { SEND: 1, RECEIVE: 2 } as const;
export const MEMINFO = { words: 9, drops: 8 } as const;
export const TCP = { NODELAY: 1, KEEPIDLE: 4, KEEPINTVL: 5, KEEPCNT: 6, INFO: 11, USER_TIMEOUT: 18 } as const;
export const IP = {
  PKTINFO: 8,
  FREEBIND: 15,
  MULTICAST_IF: 32,
  MULTICAST_TTL: 33,
  MULTICAST_LOOP: 34,
  ADD_MEMBERSHIP: 35,
  DROP_MEMBERSHIP: 36,
  MULTICAST_ALL: 49,
} as const;
export const IPV6 = {
  MULTICAST_IF: 17,
  MULTICAST_HOPS: 18,
  MULTICAST_LOOP: 19,
  ADD_MEMBERSHIP: 20,
  DROP_MEMBERSHIP: 21,
  V6ONLY: 26,
  MULTICAST_ALL: 29,
  RECVPKTINFO: 49,
  PKTINFO: 50,
} as const;
export const MSG = {
  CTRUNC: 8,
  TRUNC: 0x20,
  DONTWAIT: 0x40,
  NOSIGNAL: 0x4000,
  CMSG_CLOEXEC: 0x40000000,
} as const;
/** The kernel takes `MAX_FDS` in one message, but musl 1.2.3 sends only as many as fit 1,024 bytes of control data. */
export const SCM = { RIGHTS: 1, MAX_FDS: 253, MAX_FDS_TO_SEND: 252 } as const;
export const IOCTL = { OUTQ: 0x5411 } as const;
export const OPEN = { PATH: 0x200000 } as const;
export const RTLD = { NOW: 2, NOLOAD: 4, NODELETE: 0x1000 } as const;
export const SHUT = { WR: 1, RDWR: 2 } as const;
export const EPOLL = { IN: 1, OUT: 4, ERR: 8, HUP: 16, ADD: 1, DEL: 2, MOD: 3, CLOEXEC: 0x80000 } as const;
export const FCNTL = {
  SETFD: 2,
  GETFL: 3,
  SETFL: 4,
  SETOWN: 8,
  SETSIG: 10,
  ASYNC: 0x2000,
  CLOEXEC: 1,
  NONBLOCK: 0x800,
  DUPFD_CLOEXEC: 1030,
} as const;
export const LOCK = { EX: 2, NB: 4 } as const;
export const PR = { SET_PDEATHSIG: 1 } as const;
export const WAIT = { ALL: 0, PID: 1, NOHANG: 1, EXITED: 4, NOWAIT: 0x1000000 } as const;
export const MFD = { CLOEXEC: 1 } as const;
export const MMAP = { READ: 1, WRITE: 2, SHARED: 1, FAILED: -1 } as const;
export const SYSCALL = { RING_SETUP: 425, RING_ENTER: 426 } as const;
export const RING = {
  SUBMIT_ALL: 0x80,
  GETEVENTS: 1,
  /** With IORING_ACCEPT_DONTWAIT, which lies in the same word of a request. */
  ACCEPT_NOW: 13 | (2 << 16),
  SEND: 26,
  RECV: 27,
  EPOLL_CTL: 29,
  QUEUES_AT: 0,
  REQUESTS_AT: 0x10000000,
} as const;
export const ERRNO = {
  INTR: 4,
  AGAIN: 11,
  INVAL: 22,
  PIPE: 32,
  MSGSIZE: 90,
  ADDRINUSE: 98,
  NETUNREACH: 101,
  CONNABORTED: 103,
  CONNRESET: 104,
  ALREADY: 114,
  INPROGRESS: 115,
} as const;

// x86-64 alone packs this structure.
export const EPOLL_EVENT: { size: number; data: number } =
  process.arch === 'x64' ? { size: 12, data: 4 } : { size: 16, data: 8 };
export const SOCKADDR = { size: 128, family: 0, port: 2 } as const;
export const SOCKADDR_IN = { size: 16, address: 4 } as const;
export const SOCKADDR_IN6 = { size: 28, address: 8, scope: 24 } as const;
export const SOCKADDR_UN = { path: 2, maxPath: 107 } as const;
/** macOS and the BSDs have a shorter `sun_path`. */
export const MAX_SOCKET_PATH: number = process.platform === 'linux' ? SOCKADDR_UN.maxPath : 103;
export const IOVEC = { size: 16, base: 0, length: 8 } as const;
export const MMSGHDR = {
  size: 64,
  name: 0,
  nameLength: 8,
  iov: 16,
  iovLength: 24,
  control: 32,
  controlLength: 40,
  flags: 48,
  received: 56,
} as const;
export const CMSGHDR = { length: 0, level: 8, type: 12, data: 16 } as const;
export const IN_PKTINFO = { size: 12, interface: 0, local: 4, destination: 8 } as const;
export const IN6_PKTINFO = { size: 20, address: 0, interface: 16 } as const;
export const IP_MREQN = { size: 12, group: 0, interface: 8 } as const;
export const IPV6_MREQ = { size: 20, group: 0, interface: 16 } as const;
export const RING_PARAMS = {
  size: 120,
  cqEntries: 4,
  flags: 8,
  sqHead: 40,
  sqTail: 44,
  sqArray: 64,
  cqHead: 80,
  cqTail: 84,
  cqes: 100,
} as const;
export const SQE = {
  size: 64,
  opcode: 0,
  fd: 4,
  offset: 8,
  address: 16,
  length: 24,
  flags: 28,
  tag: 32,
} as const;
export const CQE = { size: 16, tag: 0, result: 8 } as const;
export const UCRED = { size: 12, pid: 0, uid: 4, gid: 8 } as const;
export const SIGINFO = { size: 128, pid: 16 } as const;
export const TCP_INFO = { size: 128, acceptQueue: 24, bytesAcked: 120 } as const;
export const NLMSGHDR = { length: 0, type: 4, flags: 6 } as const;
/** The offsets in the next three count from the start of a netlink message, whose header has 16 bytes. */
export const DIAG = { PROTOCOL: 4, BY_FAMILY: 20, REQUEST: 1, family: 16 } as const;
export const INET_DIAG = {
  requestSize: 72,
  protocol: 17,
  ports: 24,
  addresses: 28,
  interface: 60,
  cookie: 64,
  pendingInReply: 76,
} as const;
export const UNIX_DIAG = {
  SHOW_QUEUES: 0x10,
  requestSize: 40,
  inode: 24,
  show: 28,
  cookie: 32,
  pendingInReply: 40,
} as const;
export const PASSWD = { name: 0, uid: 16, gid: 20, home: 32 } as const;
export const GROUP = { gid: 16 } as const;
/** Fields of /proc/self/stat. */
export const STAT = { group: 5, terminal: 7, foregroundGroup: 8, envStart: 50, envEnd: 51 } as const;
