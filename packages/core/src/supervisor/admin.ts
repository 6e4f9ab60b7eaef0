import { once } from 'node:events';
import { createServer, type IncomingMessage, type ServerResponse } from 'node:http';
import { createServer as createNetServer, type Socket } from 'node:net';
import { inNetworks, type Network, rangesFromText } from '../access/networks.ts';
import { kernelPath, showAddress, withoutZone } from '../address.ts';
import { codeOf, messageOf, PortwrightError, quote } from '../errors.ts';
import type { Log } from '../log/log.ts';
import { addressOf, type PortSpec, protocolName } from '../ports/info.ts';
import { parseInfo } from '../ports/parse-info.ts';
import { resolveInfo } from '../ports/resolve-info.ts';
import { checkSocketPath, claimSocketFile, removeStaleSocket } from '../sys/socket-file.ts';
import { skipProxyHeader } from './admin-proxy.ts';
import { createMetrics } from './metrics.ts';
import type { Supervisor } from './supervisor.ts';

const MAX_CLIENTS = 128;
const CLIENT_TIMEOUT_MS = 10_000;

type Page = () => Promise<{ status: number; text: string; type?: string }>;

/** `/metrics`, `/healthz` and `/readyz`. They live in the supervisor, so they answer through any reload. */
export class Admin {
  readonly #pages = new Map<string, Page>();
  /** Oldest first. */
  readonly #clients = new Set<Socket>();

  readonly #http = createServer((request, response) => this.#answer(request, response));
  #proxyFrom: readonly Network[] = [];

  static async open(port: PortSpec, proxyFrom: readonly Network[], log: Log): Promise<Admin> {
    const admin = new Admin();
    admin.#proxyFrom = proxyFrom;
    // This is when node:http starts to enforce its time limits for a request.
    admin.#http.setTimeout(CLIENT_TIMEOUT_MS).emit('listening');
    const infos = await resolveInfo(parseInfo(port, { host: '127.0.0.1' }));
    for (const info of infos) {
      if (!['tcp', 'unix'].includes(protocolName(info))) {
        throw new PortwrightError(
          'ERR_INVALID_OPTION',
          `adminPort cannot be ${quote(port)}: it must be tcp or unix.`,
        );
      }
      const address = addressOf(info);
      const server = createNetServer({ allowHalfOpen: true, noDelay: true }, (socket) =>
        admin.#accept(socket),
      );
      if (address.family === 'unix') {
        checkSocketPath(address.path);
        await removeStaleSocket(address.path);
      }
      const where =
        address.family === 'unix'
          ? { path: kernelPath(address.path) }
          : { host: address.host, port: address.port };
      try {
        await once(server.listen({ ...where, ipv6Only: address.family === 6, exclusive: true }), 'listening');
      } catch (cause) {
        // Where there is no IPv6, a name or a wildcard is served on IPv4 alone.
        if (info.ipv === 6 && infos.some(({ ipv }) => ipv === 4) && codeOf(cause) !== 'EADDRINUSE') continue;
        const message = `Cannot open adminPort on ${showAddress(address)}: ${messageOf(cause)}. Choose another.`;
        throw new PortwrightError('ERR_BIND_FAILED', message, { cause });
      }
      server.on('error', (error) => log.note('warn', `adminPort: ${error.message}`));
      const bound = server.address();
      if (address.family === 'unix') process.once('exit', claimSocketFile(address.path));
      const shown =
        bound && typeof bound === 'object' && address.family !== 'unix'
          ? { ...address, port: bound.port }
          : address;
      log.note('info', `Metrics and health on ${showAddress(shown)}`);
    }
    return admin;
  }

  attach(supervisor: Supervisor, log: Log, stopRequested: () => boolean): void {
    const { pool } = supervisor;
    const metrics = createMetrics(supervisor, log);
    supervisor.events.on('milestone', ({ type }) => {
      const ranges = type === 'settled' && supervisor.manifest?.proxyFrom;
      if (ranges) this.#proxyFrom = rangesFromText(ranges);
    });
    this.#pages.set('/metrics', async () => ({ status: 200, ...(await metrics()) }));
    this.#pages.set('/healthz', async () => ({ status: 200, text: 'ok\n' }));
    this.#pages.set('/readyz', async () => {
      const ready = !stopRequested() && pool.workers.select(undefined, 'serving', 'spent').length > 0;
      return ready ? { status: 200, text: 'ready\n' } : { status: 503, text: 'not ready\n' };
    });
  }

  /** AWS's balancer sends a PROXY header with its health checks too, while Prometheus sends none. */
  #accept(socket: Socket): void {
    this.#makeRoomFor(socket);
    const close = (): unknown => socket.destroy();
    const serve = (): void => {
      this.#http.emit('connection', socket.off('end', close).off('timeout', close));
      socket.resume();
    };
    socket.on('error', close).on('end', close).on('timeout', close).setTimeout(CLIENT_TIMEOUT_MS);
    const { remoteAddress, localAddress } = socket;
    const isUnix = localAddress === undefined;
    if (isUnix || (remoteAddress && inNetworks(this.#proxyFrom, withoutZone(remoteAddress))))
      skipProxyHeader(socket, serve);
    else serve();
  }

  /** At the limit, the oldest client is closed, so that slow clients cannot keep a health check out. */
  #makeRoomFor(socket: Socket): void {
    this.#clients.add(socket.once('close', () => this.#clients.delete(socket)));
    const [oldest] = this.#clients;
    if (!oldest || this.#clients.size <= MAX_CLIENTS) return;
    this.#clients.delete(oldest);
    oldest.destroy();
  }

  async #answer(request: IncomingMessage, response: ServerResponse): Promise<void> {
    const page = this.#pages.get(request.url?.split('?')[0] ?? '');
    const { status, text, type = 'text/plain' } = (await page?.()) ?? { status: 404, text: 'not found\n' };
    response.writeHead(status, { 'content-type': type }).end(text);
  }
}
