import { createRequire } from 'node:module';
import { resolve } from 'node:path';
import { pathToFileURL } from 'node:url';
import { messageOf, PortwrightError, quote } from '../errors.ts';
import { importFile } from '../import-file.ts';
import { isBundledProtocol, type PortInfo, protocolName } from '../ports/info.ts';
import type { Preset } from './preset.ts';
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

function invalid(name: string, fault: string, cause?: unknown): PortwrightError {
  return new PortwrightError('ERR_INVALID_PROTOCOL', `The protocol ${quote(name)} ${fault}.`, { cause });
}

/** Paths and package names both start from the working directory. */
async function importProtocol(name: string, specifier: string): Promise<unknown> {
  try {
    const url = URL.canParse(specifier)
      ? specifier
      : pathToFileURL(createRequire(resolve('_')).resolve(specifier)).href;
    const module = await importFile(url);
    return module.default ?? module;
  } catch (cause) {
    throw invalid(name, `did not load from ${quote(specifier)}: ${messageOf(cause).split('\n')[0]}`, cause);
  }
}

const NO_OBJECT = 'has no object(info, server) method. Add one that makes a listener';

/** A protocol that is only dialled needs no `object` method. */
function isProtocol(value: unknown): value is Protocol {
  return ['object', 'dial'].some((method) => typeof Reflect.get(Object(value), method) === 'function');
}

function ownEntry(info: PortInfo, own: Record<string, unknown>): [string, unknown] | undefined {
  return Object.entries(own).find(([key]) => protocolName({ proto: key }) === protocolName(info));
}

/** Whether a port's keys are all ours to check. Of the later protocols' names, a user may have had one first. */
export function usesBundledProtocol(info: PortInfo, own: Record<string, unknown>, preset: Preset): boolean {
  return (
    isBundledProtocol(info.proto) || (bundledProtocol(info, preset) !== undefined && !ownEntry(info, own))
  );
}

export function bundledProtocol(info: PortInfo, { protocols }: Preset): Protocol | undefined {
  const name = protocolName(info);
  return Object.hasOwn(protocols, name) ? protocols[name] : undefined;
}

/** Only the `protocols` option and the preset are consulted: a port string never causes an import. */
export async function findProtocol(
  info: PortInfo,
  own: Record<string, unknown>,
  preset: Preset,
): Promise<Protocol> {
  const name = protocolName(info);
  const entry = ownEntry(info, own);
  if (!entry) {
    const bundled = bundledProtocol(info, preset);
    if (bundled) return bundled;
    const known = Object.keys({ ...preset.protocols, ...own }).join(', ');
    const message = `There is no protocol ${quote(info.proto)}. Use one of ${known}, or add it to the protocols option.`;
    throw new PortwrightError('ERR_UNKNOWN_PROTOCOL', message);
  }
  const [, given] = entry;
  const protocol =
    typeof given === 'string' || given instanceof URL ? await importProtocol(name, String(given)) : given;
  if (isProtocol(protocol)) return protocol;
  throw invalid(info.proto, NO_OBJECT);
}

export async function makeListener(info: PortInfo, server: ProtocolHost, preset: Preset): Promise<Listener> {
  const protocol = await findProtocol(info, server.options.protocols, preset);
  if (typeof protocol.object !== 'function') throw invalid(info.proto, NO_OBJECT);
  const listener = await protocol.object(info, server);
  const missing = LISTENER_METHODS.filter((method) => typeof listener?.[method] !== 'function');
  if (missing.length === 0) return listener;
  throw invalid(
    info.proto,
    `made a listener that lacks ${missing.join(', ')}. Add that, or extend SocketListener`,
  );
}
