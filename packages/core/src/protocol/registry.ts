import { createRequire } from 'node:module';
import { resolve } from 'node:path';
import { pathToFileURL } from 'node:url';
import { messageOf, PortwrightError, quote } from '../errors.ts';
import { type PortInfo, protocolName } from '../ports/info.ts';
import type { Listener, Protocol, ProtocolHost } from './protocol.ts';

const LISTENER_METHODS = [
  'connect',
  'reconnect',
  'hupString',
  'show',
  'logConnect',
  'accept',
  'close',
] as const;

const bundled = new Map<string, () => Promise<Protocol>>();

export function bundleProtocols(loaders: Record<string, () => Promise<Protocol>>): void {
  for (const [name, load] of Object.entries(loaders)) bundled.set(name, load);
}

function invalid(name: string, fault: string, cause?: unknown): PortwrightError {
  return new PortwrightError('ERR_INVALID_PROTOCOL', `The protocol ${quote(name)} ${fault}.`, { cause });
}

/** Paths and package names both start from the working directory. */
async function importProtocol(name: string, specifier: string): Promise<unknown> {
  try {
    const url = URL.canParse(specifier)
      ? specifier
      : pathToFileURL(createRequire(resolve('_')).resolve(specifier)).href;
    const module: { default?: unknown } = await import(url);
    return module.default ?? module;
  } catch (cause) {
    throw invalid(name, `did not load from ${quote(specifier)}: ${messageOf(cause).split('\n')[0]}`, cause);
  }
}

function isProtocol(value: unknown): value is Protocol {
  return typeof Reflect.get(Object(value), 'object') === 'function';
}

/** Only the `protocols` option and our own table are consulted: a port string never causes an import. */
async function findProtocol(info: PortInfo, own: Record<string, unknown>): Promise<Protocol> {
  const name = protocolName(info);
  const entry = Object.entries(own).find(([key]) => protocolName({ proto: key }) === name);
  if (!entry) {
    const load = bundled.get(name);
    if (load) return load();
    const known = [...bundled.keys(), ...Object.keys(own)].join(', ');
    const message = `There is no protocol ${quote(info.proto)}. Use one of ${known}, or add it to the protocols option.`;
    throw new PortwrightError('ERR_UNKNOWN_PROTOCOL', message);
  }
  const [, given] = entry;
  const protocol =
    typeof given === 'string' || given instanceof URL ? await importProtocol(name, String(given)) : given;
  if (!isProtocol(protocol))
    throw invalid(info.proto, 'has no object(info, server) method. Add one that makes a listener');
  return protocol;
}

export async function makeListener(info: PortInfo, server: ProtocolHost): Promise<Listener> {
  const listener = await (await findProtocol(info, server.options.protocols)).object(info, server);
  const missing = LISTENER_METHODS.filter((method) => typeof listener?.[method] !== 'function');
  if (missing.length === 0) return listener;
  throw invalid(
    info.proto,
    `made a listener that lacks ${missing.join(', ')}. Add that, or extend SocketListener`,
  );
}
