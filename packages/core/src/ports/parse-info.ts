import { PortwrightError, quote } from '../errors.ts';
import { readPortString, readUnixType } from './grammar.ts';
import {
  type IpVersion,
  isUnixProtocol,
  looksLikePath,
  type OneOrMany,
  type PortDefaults,
  type PortInfo,
  type PortObject,
  type PortSpec,
  protocolName,
  toList,
} from './info.ts';
import {
  ipVersionOf,
  PortSyntaxError,
  readHost,
  readProto,
  readVersions,
  splitWords,
  takeVersions,
} from './words.ts';

interface Defaults {
  host?: string | undefined;
  proto?: string | undefined;
  ipv?: number | string | undefined;
  unixType?: PortInfo['unixType'] | undefined;
  /**
   * It is false if one `proto` was given for a list of ports and paths. That `proto` is then meant only for the ports.
   */
  protoIsForPaths: boolean;
}

/**
 * Says what port strings mean, without touching the network. Lists are paired by position, and the last
 * value of a shorter list repeats.
 *
 * @example
 * parseInfo('[::1]:53/udp'); // [{ host: '::1', port: 53, proto: 'udp', ipv: 6 }]
 */
export function parseInfo(port: OneOrMany<PortSpec>, defaults: PortDefaults = {}): PortInfo[] {
  const ports = toList(port);
  const hosts = toList(defaults.host);
  const protos = toList(defaults.proto);
  const versions = toList(defaults.ipv);
  const length = Math.max(1, ports.length, hosts.length, protos.length, versions.length);
  const protoIsForPaths =
    protos.length > 1 ||
    ports.every((one) => looksLikePath(String(typeof one === 'object' ? one.port : one).trim()));
  return Array.from({ length }, (_, index) => {
    const pick = <T>(list: readonly T[]): T | undefined => list[Math.min(index, list.length - 1)];
    const spec = pick(ports) ?? '';
    try {
      return parseOne(spec, {
        host: pick(hosts),
        proto: pick(protos),
        ipv: pick(versions),
        unixType: defaults.unixType,
        protoIsForPaths,
      });
    } catch (error) {
      if (!(error instanceof PortSyntaxError)) throw error;
      throw new PortwrightError('ERR_PORT_STRING', `Cannot use the port ${quote(spec)}: ${error.message}.`);
    }
  }).flat();
}

function parseOne(spec: PortSpec, defaults: Defaults): PortInfo[] {
  const {
    port,
    host,
    proto,
    ipv,
    unix_type: perlType,
    unixType: ownType = perlType,
    ...options
  }: PortObject = typeof spec === 'object' ? spec : { port: spec };
  if (typeof port !== 'string' && typeof port !== 'number') {
    throw new PortSyntaxError('it has no port. Write it as { host: "localhost", port: 8080 }');
  }
  const givenHost = withVersions(host ?? defaults.host, 'host');
  const givenProto = withVersions(proto ?? defaults.proto, 'proto');
  const defaultProto = readProto(givenProto.text ?? 'tcp');
  const parsed = readPortString(String(port), defaultProto, proto !== undefined || defaults.protoIsForPaths);
  const protocol = parsed.proto ?? defaultProto;
  if (parsed.isPath) {
    const fallback = protocolName({ proto: protocol }) === 'unix' ? defaults.unixType : undefined;
    const unixType = parsed.unixType ?? (ownType === undefined ? fallback : readUnixType(ownType));
    const type = unixType && { unixType };
    return [{ host: '*', port: parsed.port, proto: protocol, ipv: '*', ...options, ...type }];
  }
  if (isUnixProtocol(protocol))
    throw new PortSyntaxError(`${protocol} needs a path. Write it as /run/app.sock|unix`);

  const name = parsed.host ?? readHost(givenHost.text ?? '*');
  const strongestFirst: (() => readonly IpVersion[])[] = [
    () => toList(ipVersionOf(name)),
    () => parsed.versions,
    () => readVersions(String(ipv ?? '')),
    () => givenHost.versions,
    () => givenProto.versions,
    () => readVersions(String(defaults.ipv ?? '')),
    () => readVersions(process.env.IPV ?? ''),
  ];
  const versions = strongestFirst.find((source) => source().length > 0)?.() ?? ['*'];
  const distinct: IpVersion[] = versions.includes('*') ? ['*'] : [...new Set(versions)].sort();
  return distinct.map((version) => ({
    host: name,
    port: parsed.port,
    proto: protocol,
    ipv: version,
    ...options,
  }));
}

/** A default host or protocol may carry IP versions, as in `localhost/IPv6`. */
function withVersions(value: unknown, what: string): { text: string | undefined; versions: IpVersion[] } {
  const { rest, versions } = takeVersions(splitWords(String(value ?? '').trim()));
  if (rest.length > 1)
    throw new PortSyntaxError(`the ${what} ${quote(value)} must be one name. Use a list for more`);
  return { text: rest[0]?.text, versions };
}
