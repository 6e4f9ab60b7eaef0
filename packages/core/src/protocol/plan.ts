/** From options to listeners that are not bound yet. */
import { PortwrightError } from '../errors.ts';
import { DEFAULT_PORT, type Settings } from '../options/catalogue.ts';
import { listenerSettings } from '../options/settings.ts';
import { namesPath, type PortInfo, type PortSpec } from '../ports/info.ts';
import { parseInfo } from '../ports/parse-info.ts';
import { resolveInfo, systemLookup } from '../ports/resolve-info.ts';
import { ipVersionOf } from '../ports/words.ts';
import { rememberAsync } from '../worker/memo.ts';
import type { Listener, ProtocolHost } from './protocol.ts';
import { makeListener } from './registry.ts';

export interface Planned {
  listener: Listener;
  key: string;
  settings: Settings;
  /** The port string's entry that it came from. Its siblings share a port 0. */
  origin: PortInfo;
  /** An IPv6 address that only came with a name or a wildcard, and that we can do without. */
  optional: boolean;
}

async function lookup(host: string): Promise<{ address: string }[]> {
  const find = async (): Promise<string> => JSON.stringify(await systemLookup(host));
  return JSON.parse(await rememberAsync(`host:${host}`, find));
}

/** `fallback` is for when no port is configured. */
export async function planListeners(
  server: ProtocolHost,
  fallback: readonly PortSpec[] = [],
): Promise<Planned[]> {
  const { options } = server;
  const ports = [options.port, fallback].find((list) => list.length > 0) ?? DEFAULT_PORT;
  const planned = new Map<string, Planned>();
  for (const origin of parseInfo(ports, options)) {
    const settings = listenerSettings(options, origin);
    if (settings.proxyProtocol && settings.proxyFrom.length === 0 && !namesPath(origin)) {
      const message =
        'proxyProtocol would let any client claim any address. Name the balancers in proxyFrom.';
      throw new PortwrightError('ERR_MISSING_OPTION', message);
    }
    const infos = await resolveInfo(origin, { lookup });
    for (const info of infos) {
      const listener = await makeListener(info, server);
      if (settings.proxyProtocol && listener.type === 'dgram') {
        const message = `proxyProtocol is for streams, and ${listener.show()} is not one. Set it for each port instead.`;
        throw new PortwrightError('ERR_CONFLICTING_OPTIONS', message);
      }
      const key = listener.hupString();
      const optional = info.ipv === 6 && !ipVersionOf(origin.host) && infos.some(({ ipv }) => ipv === 4);
      const earlier = planned.get(key);
      if (earlier) earlier.optional &&= optional;
      else planned.set(key, { listener, key, settings, origin, optional });
    }
  }
  return [...planned.values()];
}
