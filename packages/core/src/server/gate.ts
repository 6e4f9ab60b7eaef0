import { PeerNames } from '../access/peer-name.ts';
import { parseProxyHeader } from '../access/proxy-header.ts';
import { admits, hasRules } from '../access/rules.ts';
import type { Connection } from '../connection/connection.ts';
import type { Peer } from '../connection/peer.ts';
import type { Refusal } from '../counters.ts';
import { PortwrightError } from '../errors.ts';
import type { Settings } from '../options/catalogue.ts';
import type { Awaitable } from '../protocol/protocol.ts';

/** Decides who gets in, by the access options. */
export class Gate {
  readonly #settings: Settings;
  readonly #confirm: boolean;
  readonly #names: PeerNames | undefined;
  readonly #open: boolean;
  /** At most one entry for each open connection. */
  readonly #perAddress = new Map<string, number>();

  constructor(settings: Settings) {
    this.#settings = settings;
    this.#confirm = settings.doubleReverseLookups || settings.reverseLookups === 'double';
    const lookUp = this.#confirm || settings.reverseLookups;
    this.#names = lookUp ? new PeerNames(this.#confirm, settings.lookupTimeout) : undefined;
    this.#open = !lookUp && !hasRules(settings);
  }

  /** Why the peer is refused, or undefined. */
  judge(peer: Peer): Awaitable<Refusal | undefined> {
    if (this.#open) return undefined;
    const far = peer.far;
    // A unix socket is guarded by its file's mode. A peer with no address at all cannot show that it is allowed.
    if (far?.family === 'unix') return undefined;
    if (!far) return 'refusedByRule';
    const address = far.host.replace(/%.*/, '');
    const byRules = (): Refusal | undefined =>
      admits(this.#settings, address, peer.peerName) ? undefined : 'refusedByRule';
    if (!this.#names) return byRules();
    return this.#names.find(address).then((found) => {
      if (found.kind === 'named') peer.peerName = found.name;
      if (this.#confirm && !(found.kind === 'named' && found.confirmed)) return 'refusedByLookup';
      // The name that we failed to learn might have been a denied one.
      return found.kind === 'unknown' && this.#settings.deny.length > 0 ? 'refusedByLookup' : byRules();
    });
  }

  /** Takes one of the peer's places. Gives the address to `leave` with, or false if it has none left. */
  enter(peer: Peer): string | undefined | false {
    const limit = this.#settings.maxConnectionsPerIp;
    const address = limit > 0 ? peer.peerAddr : undefined;
    if (address === undefined) return undefined;
    const count = this.#perAddress.get(address) ?? 0;
    if (count >= limit) return false;
    this.#perAddress.set(address, count + 1);
    return address;
  }

  leave(address: string): void {
    const count = this.#perAddress.get(address) ?? 0;
    if (count > 1) this.#perAddress.set(address, count - 1);
    else this.#perAddress.delete(address);
  }
}

/** Reads the PROXY header, after which the connection speaks of the real client. */
export async function readProxyHeader(
  client: Connection,
  { proxyFrom, proxyTimeout }: Settings,
): Promise<void> {
  const { far, channel } = client;
  const trusted = far && (far.family === 'unix' || proxyFrom.some((network) => network.contains(far.host)));
  if (!trusted) throw new PortwrightError('ERR_PROXY_HEADER', 'The peer is not in proxyFrom.');
  const giveUp = (): void =>
    channel.destroy(new PortwrightError('ERR_PROXY_HEADER', 'The PROXY header is too slow.'));
  const timer = proxyTimeout > 0 ? setTimeout(giveUp, proxyTimeout * 1000) : undefined;
  try {
    client.proxy = await channel.reader.pull({
      cut(inbox, ended) {
        const parsed = parseProxyHeader(inbox.peek());
        if (!parsed && ended) throw new PortwrightError('ERR_PROXY_HEADER', 'The PROXY header is cut short.');
        if (parsed) inbox.skip(parsed.length);
        return parsed?.header;
      },
    });
  } finally {
    clearTimeout(timer);
  }
}
