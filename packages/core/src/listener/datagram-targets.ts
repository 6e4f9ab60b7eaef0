import type { Address } from '../address.ts';
import { PortwrightError, quote, toError } from '../errors.ts';
import { resolveInfo } from '../ports/resolve-info.ts';
import { ipVersionOf } from '../ports/words.ts';
import type { SendTarget } from '../protocol/protocol.ts';
import { checkSocketPath } from '../sys/socket-file.ts';

const MAX_WAITING = 1024;

/** Turns the target of `listener.send()` into an address. Datagrams for a name wait here while it is looked up. */
export class DatagramTargets {
  readonly #family: Address['family'];
  readonly #waiting = new Map<string, ((host: string | Error) => void)[]>();
  #waitingCount = 0;

  constructor(family: Address['family']) {
    this.#family = family;
  }

  /**
   * Returns the address, or undefined if the host is a name. Throws if the target cannot be reached from this socket.
   */
  addressOf(target: SendTarget): Address | undefined {
    const refuse = (why: string): never => {
      throw new PortwrightError('ERR_INVALID_ARGUMENT', `Cannot send to ${quote(target)}: ${why}.`);
    };
    const { path, host: given, port }: { path?: unknown; host?: unknown; port?: unknown } = Object(target);
    if (this.#family === 'unix') {
      if (typeof path !== 'string' || path === '') return refuse('a unix socket sends to a { path }');
      checkSocketPath(path);
      return { family: 'unix', path };
    }
    if (
      typeof given !== 'string' ||
      given === '' ||
      typeof port !== 'number' ||
      !Number.isInteger(port) ||
      port < 1 ||
      port > 0xffff
    ) {
      return refuse('it needs a host, and a port from 1 to 65535');
    }
    const host = given.replace(/^\[(.*)\]$/, '$1');
    const family = ipVersionOf(host);
    if (!family) return undefined;
    // A dual-stack socket reaches IPv4 peers by their mapped address. On any other IPv6 socket, the kernel refuses
    // that.
    if (family === 4 && this.#family === 6) return { family: 6, host: `::ffff:${host}`, port };
    return family === this.#family ? { family, host, port } : refuse('this listener is IPv4');
  }

  /** Calls back, in the order of the calls, with an address of the name. */
  lookUp(name: string, done: (host: string | Error) => void): void {
    if (this.#waitingCount >= MAX_WAITING) {
      done(new Error(`${MAX_WAITING} datagrams are waiting for lookups already`));
      return;
    }
    this.#waitingCount++;
    if (this.#waiting.get(name)?.push(done)) return;
    const callbacks = [done];
    this.#waiting.set(name, callbacks);
    resolveInfo({ host: name, port: 0, proto: 'udp', ipv: this.#family === 6 ? 6 : 4 })
      .then(([info]) => info?.host ?? '', toError)
      .then((host) => {
        this.#waiting.delete(name);
        this.#waitingCount -= callbacks.length;
        for (const callback of callbacks) callback(host);
      });
  }
}
