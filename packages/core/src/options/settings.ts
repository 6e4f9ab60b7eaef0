import { PortwrightError, quote } from '../errors.ts';
import { isBundledProtocol, type PortInfo } from '../ports/info.ts';
import { coreOptions, type Settings } from './catalogue.ts';
import { confLayer } from './conf-file.ts';
import { flagLayer } from './flags.ts';
import { codeLayer, defaultLayer } from './layer.ts';
import type { OptionTable } from './option.ts';

/** Our options, and those that a server's class and each class above it declare. */
export function tableOf(serverClass: object | null): OptionTable {
  if (!serverClass) return coreOptions;
  const own: OptionTable | undefined = Object.hasOwn(serverClass, 'options')
    ? Reflect.get(serverClass, 'options')
    : undefined;
  return { ...tableOf(Object.getPrototypeOf(serverClass)), ...own };
}

export interface Sources {
  code: object;
  args?: readonly string[] | undefined;
  /** Leave it out to leave the conf file unread. */
  warn?: (message: string) => void;
}

/** Strongest first: flags, code, the conf file, defaults. */
export function mergeSettings<Own>(table: OptionTable, { code, args = [], warn }: Sources): Settings<Own> {
  const given = { ...codeLayer(table, code), ...flagLayer(table, args) };
  const defaults = defaultLayer(table);
  const file = given.confFile ?? defaults.confFile;
  const fromFile = warn && typeof file === 'string' && file ? confLayer(table, file, warn) : {};
  // Each value has passed the parser that its type comes from.
  return { ...defaults, ...fromFile, ...given } as Settings<Own>;
}

const perListener = Object.fromEntries(Object.entries(coreOptions).filter(([, one]) => one.perListener));

/** The server's settings, with whatever the object form of this port sets for itself. */
export function listenerSettings(settings: Settings, info: PortInfo): Settings {
  const { host, port, proto, ipv, unixType, ...given } = info;
  for (const name of Object.keys(given)) {
    if (name in perListener) continue;
    if (Object.hasOwn(coreOptions, name)) {
      const message = `The option ${name} cannot be set for the port ${quote(port)} alone. Set it for the server.`;
      throw new PortwrightError('ERR_INVALID_OPTION', message);
    }
    // Any other key is a user's protocol's own business.
    if (!isBundledProtocol(proto)) delete given[name];
  }
  return { ...settings, ...codeLayer(perListener, given) };
}
