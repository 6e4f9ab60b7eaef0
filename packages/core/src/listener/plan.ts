/** From options to listeners that are not bound yet. */

import { upgraderOf } from '../connection/upgrade.ts';
import { PortwrightError } from '../errors.ts';
import { DEFAULT_PORT, type Settings } from '../options/catalogue.ts';
import { checkListenerKeys, listenerSettings } from '../options/settings.ts';
import { isBundledProtocol, namesPath, type PortInfo, type PortSpec } from '../ports/info.ts';
import { parseInfo } from '../ports/parse-info.ts';
import { resolveInfo } from '../ports/resolve-info.ts';
import { ipVersionOf } from '../ports/words.ts';
import { makeListener, usesBundledProtocol } from '../protocol/lookup.ts';
import type { ServerServices } from '../protocol/preset.ts';
import type { Listener, ProtocolHost, ServerListener } from '../protocol/protocol.ts';
import type { StartTls } from '../transport/start-tls.ts';

/** A listener and the options for its connections. */
export interface ListenerConfig {
  listener: ServerListener;
  key: string;
  settings: Settings;
  /** For `startTls()`, where there is a certificate. */
  startTls: StartTls | undefined;
  /** The parsed port string that it came from. Listeners with the same origin share a port 0. */
  origin: PortInfo;
  /** The connections or datagrams that it has delivered. */
  clients: number;
  /**
   * Whether it is an IPv6 address that only came with a name or a wildcard, so that the server can start without it.
   */
  optional: boolean;
}

/** `fallback` is for when no port is configured. */
export async function planListeners(
  server: ProtocolHost,
  services: ServerServices,
  fallback: readonly PortSpec[] = [],
): Promise<ListenerConfig[]> {
  const { preset, cache } = services;
  const options = services.builtIn(server.options);
  const ports = [options.port, fallback].find((list) => list.length > 0) ?? DEFAULT_PORT;
  const planned = new Map<string, ListenerConfig>();
  // Most ports share the server's settings, and with them one TLS context.
  const tlsBySettings = new Map<Settings, StartTls | undefined>();
  const startTlsFor = (settings: Settings): StartTls | undefined => {
    if (!tlsBySettings.has(settings)) tlsBySettings.set(settings, preset.tls.server(settings, services));
    return tlsBySettings.get(settings);
  };
  for (const origin of parseInfo(ports, options)) {
    checkListenerKeys(preset.options, origin, usesBundledProtocol(origin, options.protocols, preset));
    const settings = listenerSettings(preset.options, options, origin);
    if (settings.proxyProtocol && settings.proxyFrom.length === 0 && !namesPath(origin)) {
      const message =
        'proxyProtocol would let any client claim any address. Name the balancers in proxyFrom.';
      throw new PortwrightError('ERR_MISSING_OPTION', message);
    }
    const infos = await resolveInfo(origin, { lookup: (host) => cache.lookUp(host) });
    for (const info of infos) {
      const listener = completed(await makeListener(info, server, preset), info);
      if (settings.proxyProtocol && listener.type === 'dgram') {
        const message = `proxyProtocol is for streams, and ${listener.show()} is not one. Set it for each port instead.`;
        throw new PortwrightError('ERR_CONFLICTING_OPTIONS', message);
      }
      // Only on port 0 is the name part of the key. So any other listener keeps its socket when it is renamed.
      const key =
        listener.hupString() +
        (origin.port === 0 && typeof origin.name === 'string' ? `|${origin.name}` : '');
      const optional = info.ipv === 6 && !ipVersionOf(origin.host) && infos.some(({ ipv }) => ipv === 4);
      const startTls =
        listener.type === 'dgram' || listener.proto === 'tls' || upgraderOf(listener)
          ? undefined
          : startTlsFor(settings);
      const earlier = planned.get(key);
      if (earlier && earlier.origin.name !== origin.name && isBundledProtocol(origin.proto)) {
        const message = `${listener.show()} is given twice, with different names. Keep one.`;
        throw new PortwrightError('ERR_CONFLICTING_OPTIONS', message);
      }
      if (earlier) earlier.optional &&= optional;
      else planned.set(key, { listener, key, settings, startTls, origin, optional, clients: 0 });
    }
  }
  const plan = [...planned.values()];
  preset.checkPlan(plan, cache.readFile);
  await preset.tls.prepare([options, ...plan.map(({ settings }) => settings)], (message) =>
    server.log.warn(message),
  );
  return plan;
}

/** Adds the members that handlers may rely on to a user's own listener. */
function completed(listener: Listener, { name }: PortInfo): ServerListener {
  if (!('name' in listener) && typeof name === 'string') Reflect.set(listener, 'name', name);
  const send = (): never => {
    throw new PortwrightError('ERR_UNSUPPORTED', `${listener.show()} cannot send datagrams.`);
  };
  if (!listener.send) Reflect.set(listener, 'send', send);
  // It has just been given `send`.
  return listener as ServerListener;
}
