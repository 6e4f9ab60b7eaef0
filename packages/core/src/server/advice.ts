import { refusesEveryone } from '../access/rules.ts';
import type { Settings } from '../options/catalogue.ts';
import { looksLikePath, protocolName } from '../ports/info.ts';
import { parseInfo } from '../ports/parse-info.ts';
import { koffiFault } from '../sys/libc.ts';

/** Warnings about settings that are valid but seldom what was meant. */
export function advise(settings: Settings): string[] {
  const plainPaths =
    settings.proto.length === 1 &&
    protocolName({ proto: settings.proto[0] ?? '' }) === 'tls' &&
    settings.port.some((port) => typeof port === 'string' && looksLikePath(port) && !port.includes('|')) &&
    parseInfo(settings.port, settings).some((info) => info.proto === 'unix');
  const { serverType, workers, chroot, user } = settings;
  const noKoffi = settings.engine === 'auto' && koffiFault();
  return [
    noKoffi &&
      `${noKoffi}, so the node engine serves, which is slower. Install koffi beside the script or its bundle, or set engine to node.`,
    refusesEveryone(settings) &&
      'There are deny rules but no allow rule, so every client is refused. To admit the rest, add: allow .*',
    [...settings.allow, ...settings.deny].some(({ source }) => /^\^?(\(\?:)?\.{0,2}\\\//.test(source)) &&
      'An allow or deny rule looks like a path, but it is a regular expression. For a file, use cidrAllowFile or cidrDenyFile.',
    workers !== 1 && serverType !== 'Multiplex' && `workers has no effect on ${serverType}. Use maxServers.`,
    plainPaths &&
      'proto is tls, but the unix socket among the ports is plain. Write it as path|tls, or as path|unix to keep it so.',
    chroot && !user && 'A process that stays root can leave its chroot. Set user too.',
  ].filter((warning): warning is string => Boolean(warning));
}
