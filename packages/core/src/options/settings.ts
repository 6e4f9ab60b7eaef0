import { PortwrightError, quote } from '../errors.ts';
import { type PortInfo, toList } from '../ports/info.ts';
import type { ReadFile } from '../small-file.ts';
import type { Settings } from './catalogue.ts';
import { confLayer } from './conf-file.ts';
import { flagLayer } from './flags.ts';
import { codeLayer, defaultLayer, type Layer } from './layer.ts';
import { findName, nearestName } from './names.ts';
import type { OptionTable } from './option.ts';
import { marksOf } from './option.ts';
/** The `base` options, and those that a server's class and each class above it declare. */
export function tableOf(serverClass: object | null, base: OptionTable): OptionTable {
  if (!serverClass) return base;
  const own: OptionTable | undefined = Object.hasOwn(serverClass, 'options')
    ? Reflect.get(serverClass, 'options')
    : undefined;
  const table = { ...tableOf(Object.getPrototypeOf(serverClass), base) };
  for (const [name, declared] of Object.entries(own ?? {})) {
    const inherited = table[name];
    if (marksOf(declared).onlyDefault && !inherited) {
      const message = `option.withDefault has no option ${quote(name)} to change. Did you mean ${nearestName(Object.keys(table), name).name}?`;
      throw new PortwrightError('ERR_UNKNOWN_OPTION', message);
    }
    table[name] =
      marksOf(declared).onlyDefault && inherited ? { ...inherited, default: declared.default } : declared;
  }
  return table;
}

/**
 * Returns a function that hides a subclass's own options from core, where core has since gained options of the same
 * names.
 */
export function builtInView(table: OptionTable, base: OptionTable): <S extends object>(settings: S) => S {
  const shadowed = Object.entries(base).filter(
    ([name, declared]) => marksOf(declared).addedLater && !marksOf(table[name]).addedLater,
  );
  const defaults = {
    ...Object.fromEntries(shadowed.map(([name]) => [name, undefined])),
    ...defaultLayer(Object.fromEntries(shadowed)),
  };
  return (settings) => (shadowed.length === 0 ? settings : { ...settings, ...defaults });
}

export interface Sources {
  code: object;
  args?: readonly string[] | undefined;
  /** If this is missing, the conf file is not read. */
  warn?: (message: string) => void;
  readFile?: ReadFile;
}

/** Merges the sources. Flags override code, code overrides the conf file, and that overrides the defaults. */
export function mergeSettings<Own, Bundled = unknown>(
  table: OptionTable,
  { code, args = [], warn, readFile }: Sources,
): Settings<Own, Bundled> {
  const [fromCode, fromFlags] = [codeLayer(table, code), flagLayer(table, args, warn)];
  const given = { ...fromCode, ...fromFlags };
  const defaults = defaultLayer(table);
  const file = given.confFile ?? defaults.confFile;
  const fromFile = warn && typeof file === 'string' && file ? confLayer(table, file, warn, readFile) : {};
  const merged = { ...defaults, ...fromFile, ...given };
  if (fromFlags.host || (fromFile.host && !fromCode.host)) dropSurplusHosts(merged, warn);
  // Each value has passed the parser that its type comes from.
  return merged as Settings<Own, Bundled>;
}

/** In Net::Server each port takes the host at its own position, and a host beyond the last port is not bound. */
function dropSurplusHosts(merged: Layer, warn: Sources['warn']): void {
  const ports = Math.max(toList(merged.port).length, toList(merged.listenPort).length, 1);
  const hosts = toList(merged.host);
  if (hosts.length <= ports) return;
  merged.host = hosts.slice(0, ports);
  warn?.(
    `There are more hosts than ports, so ${hosts.slice(ports).join(', ')} is not bound. To bind it, give the port again.`,
  );
}

/** The options in the object form of a port, under our names, so that Net::Server's `SSL_cert_file` counts too. */
function portOptions(table: OptionTable, info: PortInfo): Layer {
  const { host, port, proto, ipv, unixType, name, ...given } = info;
  // Other keys are not matched loosely, because they may belong to a user's protocol.
  const nameOf = (key: string): string => (key.includes('_') ? findName(table, key) : undefined) ?? key;
  return Object.fromEntries(Object.entries(given).map(([key, value]) => [nameOf(key), value]));
}

function perListenerPart(table: OptionTable): OptionTable {
  return Object.fromEntries(Object.entries(table).filter(([, declared]) => declared.perListener));
}

/** Throws if the object form of a port has a key that one listener cannot have. */
export function checkListenerKeys(table: OptionTable, info: PortInfo, isBundled: boolean): void {
  const { port } = info;
  const given = portOptions(table, info);
  const allowed = perListenerPart(table);
  if (
    isBundled &&
    info.name !== undefined &&
    (typeof info.name !== 'string' || !/^[\w.:@/ -]{1,64}$/.test(info.name))
  ) {
    const message = `The name of the port ${quote(port)} cannot be ${quote(info.name)}: it must be up to 64 letters, digits and . : @ / - _ or blanks.`;
    throw new PortwrightError('ERR_INVALID_OPTION', message);
  }
  for (const name of Object.keys(given)) {
    if (
      Object.hasOwn(table, name) &&
      !Object.hasOwn(allowed, name) &&
      (isBundled || !marksOf(table[name]).addedLater)
    ) {
      const message = `The option ${name} cannot be set for the port ${quote(port)} alone. Set it for the server.`;
      throw new PortwrightError('ERR_INVALID_OPTION', message);
    }
  }
  // A user's protocol may have keys of its own.
  if (isBundled) codeLayer(allowed, given);
}

/**
 * The server's settings, with those options of `table` that the object form of this port sets for itself. A protocol
 * passes `isOwn` to get the options that only it reads.
 */
export function listenerSettings<S extends object>(
  table: OptionTable,
  settings: S,
  info: PortInfo,
  isOwn = false,
): S {
  const applies = (name: string): boolean =>
    table[name]?.perListener === true && (isOwn || !marksOf(table[name]).ownProtocolOnly);
  const given = Object.entries(portOptions(table, info)).filter(([name]) => applies(name));
  return given.length === 0 ? settings : { ...settings, ...codeLayer(table, Object.fromEntries(given)) };
}
