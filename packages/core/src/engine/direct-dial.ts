import type { Address, SocketType } from '../address.ts';
import { DirectTransport } from '../connection/direct-transport.ts';
import type { Transport } from '../connection/transport.ts';
import { errno, libc, systemError } from '../sys/libc.ts';
import { EPOLL, ERRNO, LEVEL, SO, TCP } from '../sys/platform.ts';
import { Watch } from '../sys/poller.ts';
import { encodeSockaddr } from '../sys/sockaddr.ts';
import { bindSocket, openSocket, setOption } from '../sys/socket.ts';
import type { Dialing } from './engine.ts';

const BACKLOG_RETRY_MS = 5;

/** A dialer asks for the same address again and again. */
const names = new WeakMap<Address, { bytes: Buffer; text: string }>();

function nameOf(address: Address): { bytes: Buffer; text: string } {
  const known = names.get(address);
  if (known) return known;
  const bytes = encodeSockaddr(address);
  const name = { bytes, text: bytes.toString('latin1') };
  names.set(address, name);
  return name;
}

function openClient(address: Address, type: SocketType, local: Address | undefined): number {
  return openSocket(address, type, (fd) => {
    const tcp = address.family !== 'unix' && type === 'stream';
    if (tcp) setOption(fd, LEVEL.TCP, TCP.NODELAY, true);
    if (tcp && local) setOption(fd, LEVEL.SOCKET, SO.REUSEADDR, true);
    if (local) bindSocket(fd, local);
    // A reply needs somewhere to go. An empty path has the kernel pick an abstract name.
    else if (address.family === 'unix' && type === 'dgram') bindSocket(fd, { family: 'unix', path: '' });
  });
}

/** Gives 0 or an errno. Calling connect again reports how the first call fared; on loopback it has usually finished. */
function tryConnect(fd: number, name: Buffer): number {
  const number = libc().connect(fd, name, name.length) === 0 ? 0 : errno();
  return number === ERRNO.INPROGRESS ? tryConnect(fd, name) : number;
}

export function dial(address: Address, type: SocketType, local: Address | undefined): Dialing {
  const { bytes, text } = nameOf(address);
  const fd = openClient(address, type, local);
  const number = tryConnect(fd, bytes);
  const transport = new DirectTransport(fd, type === 'dgram', text);
  return number === 0 ? { transport, cancel: () => {} } : awaitAnswer(transport, bytes, number);
}

function awaitAnswer(connecting: Transport, name: Buffer, soFar: number): Dialing {
  const { fd } = connecting;
  let settle: ((error?: Error) => void) | undefined;
  const transport = new Promise<Transport>((resolve, reject) => {
    let retry: NodeJS.Timeout | undefined;
    const again = (): void => proceed(tryConnect(fd, name));
    const watch = new Watch(fd, { onReady: again });
    settle = (error) => {
      settle = undefined;
      clearTimeout(retry);
      watch.want(0);
      if (!error) return resolve(connecting);
      connecting.close();
      reject(error);
    };
    const proceed = (number: number): void => {
      if (number === ERRNO.ALREADY || number === ERRNO.INTR) watch.want(EPOLL.OUT);
      // A unix socket's backlog is full, and no event will say when it is not.
      else if (number === ERRNO.AGAIN) retry = setTimeout(again, BACKLOG_RETRY_MS);
      else settle?.(number === 0 ? undefined : systemError('connect', number));
    };
    proceed(soFar);
  });
  return { transport, cancel: () => settle?.(new Error('no answer')) };
}
