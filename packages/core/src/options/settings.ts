import { PortwrightError, quote } from '../errors.ts';
import { isBundledProtocol, type PortInfo } from '../ports/info.ts';
import type { ReadFile } from '../small-file.ts';
import type { Settings } from './catalogue.ts';
import { confLayer } from './conf-file.ts';
import { flagLayer } from './flags.ts';
import { codeLayer, defaultLayer } from './layer.ts';
import type { OptionTable } from './option.ts';
/** The `base` options, and those that a server's class and each class above it declare. */
export function tableOf(serverClass: object | null, base: OptionTable): OptionTable {
  if (!serverClass) return base;
  const own: OptionTable | undefined = Object.hasOwn(serverClass, 'options')
    ? Reflect.get(serverClass, 'options')
    : undefined;
  return { ...tableOf(Object.getPrototypeOf(serverClass), base), ...own };
}

export interface Sources {
  code: object;
  args?: readonly string[] | undefined;
  /** Without it, the conf file is not read. */
  warn?: (message: string) => void;
  readFile?: ReadFile;
}

/** Strongest first: flags, code, the conf file, defaults. */
export function mergeSettings<Own, Bundled = unknown>(
  table: OptionTable,
  { code, args = [], warn, readFile }: Sources,
): Settings<Own, Bundled> {
  const given = { ...codeLayer(table, code), ...flagLayer(table, args) };
  const defaults = defaultLayer(table);
  const file = given.confFile ?? defaults.confFile;
  const fromFile = warn && typeof file === 'string' && file ? confLayer(table, file, warn, readFile) : {};
  // Each value has passed the parser that its type comes from.
  return { ...defaults, ...fromFile, ...given } as Settings<Own, Bundled>;
}

function perListenerPart(table: OptionTable): OptionTable {
  return Object.fromEntries(Object.entries(table).filter(([, declared]) => declared.perListener));
}

/** Throws if the object form of a port has a key that one listener cannot have. */
export function checkListenerKeys(table: OptionTable, info: PortInfo): void {
  const { host, port, proto, ipv, unixType, ...given } = info;
  const allowed = perListenerPart(table);
  for (const name of Object.keys(given)) {
    if (Object.hasOwn(table, name) && !Object.hasOwn(allowed, name)) {
      const message = `The option ${name} cannot be set for the port ${quote(port)} alone. Set it for the server.`;
      throw new PortwrightError('ERR_INVALID_OPTION', message);
    }
  }
  // A user's protocol may have keys of its own.
  if (isBundledProtocol(proto)) codeLayer(allowed, given);
}

/** The server's settings, with those options of `table` that the object form of this port sets for itself. */
export function listenerSettings<S extends object>(table: OptionTable, settings: S, info: PortInfo): S {
  const given = Object.entries(info).filter(([name]) => table[name]?.perListener);
  return given.length === 0 ? settings : { ...settings, ...codeLayer(table, Object.fromEntries(given)) };
}
