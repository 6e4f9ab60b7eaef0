import { inNetworks } from '../access/networks.ts';
import { PeerNames } from '../access/peer-name.ts';
import { parseProxyHeader } from '../access/proxy-header.ts';
import { admits, hasRules, type Rules, refusingRule } from '../access/rules.ts';
import { withoutZone } from '../address.ts';
import type { Awaitable } from '../awaitable.ts';
import type { ClusterNode } from '../cluster/cluster-node.ts';
import type { Connection } from '../connection/connection.ts';
import { failConnection, readWith } from '../connection/control.ts';
import { PEER_NAME, type Peer, REMOTE_ADDRESS } from '../connection/peer.ts';
import type { Refusal } from '../counters.ts';
import { PortwrightError } from '../errors.ts';
import type { Settings } from '../options/catalogue.ts';
import type { Session } from './session.ts';
import { type Permit, SharedLimits } from './shared-limits.ts';

/** Decides who gets in, by the access options. */
export class AccessControl {
  readonly #settings: Settings;
  readonly #rules: Rules;
  readonly #confirm: boolean;
  readonly #names: PeerNames | undefined;
  readonly #open: boolean;
  /** At most one entry for each open connection. */
  readonly #perAddress = new Map<string, number>();

  /** Set if the limits count over all workers. */
  readonly shared: SharedLimits | undefined;

  constructor(settings: Settings, rules: Rules, cluster: ClusterNode) {
    this.#settings = settings;
    this.#rules = rules;
    this.shared = settings.limitScope === 'server' ? new SharedLimits(cluster, settings) : undefined;
    this.#confirm = settings.doubleReverseLookups || settings.reverseLookups === 'double';
    const lookUp = this.#confirm || settings.reverseLookups;
    this.#names = lookUp ? new PeerNames(this.#confirm, settings.lookupTimeout) : undefined;
    this.#open = !lookUp && !hasRules(rules);
  }

  /** Returns why the peer is refused, or undefined if it is admitted. */
  check(peer: Peer): Awaitable<Refusal | undefined> {
    if (this.#open) return undefined;
    const remote = peer[REMOTE_ADDRESS];
    // A unix socket is guarded by its file's mode. A peer with no address at all cannot be matched to an allow rule.
    if (remote?.family === 'unix') return undefined;
    if (!remote) return 'refusedByRule';
    const address = withoutZone(remote.host);
    const byRules = (): Refusal | undefined =>
      admits(this.#rules, address, peer[PEER_NAME]) ? undefined : 'refusedByRule';
    if (!this.#names) return byRules();
    return this.#names.find(address).then((found) => {
      if (found.kind === 'named') peer[PEER_NAME] = found.name;
      if (this.#confirm && !(found.kind === 'named' && found.confirmed)) return 'refusedByLookup';
      // The name that we failed to learn might have been a denied one.
      return found.kind === 'unknown' && this.#settings.deny.length > 0 ? 'refusedByLookup' : byRules();
    });
  }

  /** Names what has refused the peer, for the log. Returns undefined if that was none of the access options. */
  ruleBehind(peer: Peer, refusal: Refusal): string | undefined {
    const address = peer.peerAddr;
    if (refusal === 'refusedByRule')
      return address && refusingRule(this.#rules, withoutZone(address), peer[PEER_NAME]);
    if (refusal === 'refusedByLookup') return this.#confirm ? 'doubleReverseLookups' : 'reverseLookups';
    return refusal === 'refusedByLimit' ? 'maxConnectionsPerIp' : undefined;
  }

  /** As `check`, after counting the connection toward its address's limit. Call `leave` whatever the result. */
  enter(session: Session): Awaitable<Refusal | undefined> {
    const limit = this.#settings.maxConnectionsPerIp;
    const address = limit > 0 ? session.client.peerAddr : undefined;
    if (address !== undefined && this.shared) {
      return this.shared.enterAddress(session, address).then((entered) => {
        if (!entered) return 'refusedByLimit';
        session.countedAs = address;
        return this.check(session.client);
      });
    }
    if (address !== undefined) {
      const count = this.#perAddress.get(address) ?? 0;
      if (count >= limit) return 'refusedByLimit';
      this.#perAddress.set(address, count + 1);
      session.countedAs = address;
    }
    return this.check(session.client);
  }

  /** Counts a connection that is moving here. It was admitted before, so no limit or rule applies. */
  adopt(ticket: string | undefined, address: string | undefined): Permit {
    const permit = { ticket, countedAs: this.#settings.maxConnectionsPerIp > 0 ? address : undefined };
    if (this.shared) this.shared.adopt(permit);
    else if (permit.countedAs)
      this.#perAddress.set(permit.countedAs, (this.#perAddress.get(permit.countedAs) ?? 0) + 1);
    return permit;
  }

  leave(permit: Permit): void {
    this.shared?.leave(permit);
    const address = permit.countedAs;
    if (address === undefined || this.shared) return;
    const count = this.#perAddress.get(address) ?? 0;
    if (count > 1) this.#perAddress.set(address, count - 1);
    else this.#perAddress.delete(address);
  }
}

/** Reads the PROXY header, after which the connection's addresses are the real client's. */
export async function readProxyHeader(
  client: Connection,
  { proxyFrom, proxyTimeout }: Settings,
): Promise<void> {
  const remote = client[REMOTE_ADDRESS];
  const trusted = remote && (remote.family === 'unix' || inNetworks(proxyFrom, remote.host));
  if (!trusted) throw new PortwrightError('ERR_PROXY_HEADER', 'The peer is not in proxyFrom.');
  const giveUp = (): void =>
    failConnection(client, new PortwrightError('ERR_PROXY_HEADER', 'The PROXY header is too slow.'));
  const timer = proxyTimeout > 0 ? setTimeout(giveUp, proxyTimeout * 1000) : undefined;
  try {
    client.proxy = await readWith(client, {
      decode(buffer, ended) {
        const parsed = parseProxyHeader(buffer.peek());
        if (!parsed && ended) throw new PortwrightError('ERR_PROXY_HEADER', 'The PROXY header is cut short.');
        if (parsed) buffer.skip(parsed.length);
        return parsed?.header;
      },
    });
  } finally {
    clearTimeout(timer);
  }
}
