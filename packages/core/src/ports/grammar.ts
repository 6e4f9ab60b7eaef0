/** Reads what one port string says by itself, before any defaults. */

import { quote } from '../errors.ts';
import {
  type IpVersion,
  isBundledProtocol,
  isUnixProtocol,
  looksLikePath,
  type PortInfo,
  protocolName,
} from './info.ts';
import {
  expandIpv4,
  ipVersionOf,
  PortSyntaxError,
  readHost,
  readPort,
  readProto,
  splitWords,
  takeVersions,
  type Word,
} from './words.ts';

export interface ParsedPort {
  port: number | string;
  host?: string | undefined;
  proto?: string | undefined;
  versions: IpVersion[];
  unixType?: PortInfo['unixType'];
  isPath?: true;
}

const MAX_LENGTH = 1024;
const UNIX_SUFFIX = /[\s,|/:]((?:net::server::proto::)?unix(?:dgram)?)(?:[\s,|/:]+ipv[46*])*$/i;
const TYPE_SUFFIX = /(?:[\s,|/:]SOCK_([A-Z]+)|\|\s*(\d))$/i;
const UNIX_TYPES: Record<string, PortInfo['unixType']> = {
  STREAM: 'SOCK_STREAM',
  DGRAM: 'SOCK_DGRAM',
  1: 'SOCK_STREAM',
  2: 'SOCK_DGRAM',
};

export function readUnixType(value: unknown): PortInfo['unixType'] {
  const type =
    UNIX_TYPES[
      String(value)
        .toUpperCase()
        .replace(/^SOCK_/, '')
    ];
  if (!type) throw new PortSyntaxError(`${quote(value)} is not SOCK_STREAM or SOCK_DGRAM`);
  return type;
}

/**
 * `forPaths` means that the default protocol was given for this very port, and so applies even if the port is a path.
 */
export function readPortString(given: string, defaultProto: string, forPaths: boolean): ParsedPort {
  const text = given.trim();
  if (text === '')
    throw new PortSyntaxError('it is empty. Name a port, like 8080, localhost:8080 or /run/app.sock');
  if (text.length > MAX_LENGTH) throw new PortSyntaxError(`it is longer than ${MAX_LENGTH} characters`);
  if (/[^\P{Cc}\t]/u.test(text)) throw new PortSyntaxError('it holds a control character');

  const suffix = UNIX_SUFFIX.exec(text);
  if (suffix?.[1]) return readPath(text.slice(0, suffix.index), readProto(suffix[1]));
  if (looksLikePath(text))
    return readBarePath(text, forPaths || isUnixProtocol(defaultProto) ? defaultProto : 'unix');
  const inet = /^\d+$|:\d+$|[\s,|/:](tcp|udp|tls|ssl|ssleay)([\s,|/:]|$)/i.test(text);
  return isUnixProtocol(defaultProto) && !inet ? readPath(text, defaultProto) : readInet(text);
}

function readBarePath(text: string, defaultProto: string): ParsedPort {
  const bar = text.lastIndexOf('|');
  const named = bar >= 0 && !TYPE_SUFFIX.test(text);
  const proto = named ? readProto(text.slice(bar + 1).trim()) : defaultProto;
  const name = protocolName({ proto });
  if (name === 'udp' || (named && name === 'tcp'))
    throw new PortSyntaxError(`${proto} cannot use a path. Use |unix or |unixdgram`);
  return readPath(named ? text.slice(0, bar) : text, name === 'tcp' ? 'unix' : proto);
}

function readPath(given: string, proto: string): ParsedPort {
  const trim = (text: string): string => text.trimEnd().replace(/[,|]$/, '').trimEnd();
  const text = trim(given);
  const type = TYPE_SUFFIX.exec(text);
  const path = type ? trim(text.slice(0, type.index)) : text;
  if (path === '' || path === '@')
    throw new PortSyntaxError('the path is empty. Write it as /run/app.sock|unix');
  const parsed: ParsedPort = { port: path, proto, versions: [], isPath: true };
  if (!type) return parsed;
  const unixType = UNIX_TYPES[(type[1] ?? type[2] ?? '').toUpperCase()];
  if (!unixType) throw new PortSyntaxError(`${quote(type[0].slice(1))} is not SOCK_STREAM or SOCK_DGRAM`);
  if (unixType === 'SOCK_STREAM' && /dgram$/i.test(proto)) {
    throw new PortSyntaxError('SOCK_STREAM contradicts unixdgram. Leave one of them out');
  }
  return { ...parsed, unixType };
}

function readInet(text: string): ParsedPort {
  const { rest, versions } = takeVersions(splitWords(text));
  const host = startsWithHost(rest) ? readHost(rest.shift()?.text ?? '') : undefined;
  const [port, proto, extra] = rest;
  if (!port || isBundledProtocol(port.text)) {
    const example = host?.includes(':') ? '[::1]:8080, with the address in brackets' : `${host ?? '*'}:8080`;
    throw new PortSyntaxError(
      `it names no port. Write it as ${example}; a relative path needs |unix after it`,
    );
  }
  if (extra) {
    throw new PortSyntaxError(
      `${quote(extra.text)} is one part too many. Write host:port/proto, with one protocol`,
    );
  }
  return { host, port: readPort(port.text), proto: proto && readProto(proto.text), versions };
}

/**
 * Only a string of two words is ambiguous: `localhost:smtp` is host and port, while `smtp/udp` is port and protocol.
 */
function startsWithHost([first, second, third]: readonly Word[]): boolean {
  if (!first) return false;
  if (ipVersionOf(first.text) || /^(\[|\*$|localhost$)|[a-z]\.|\.[a-z]|::/i.test(first.text)) return true;
  if (
    second &&
    ipVersionOf(expandIpv4(first.text)) &&
    (first.text !== '0' ||
      /^\d+$|\(/.test(second.text) ||
      (second.after === ':' && !isBundledProtocol(second.text)))
  )
    return true;
  if (!second || /^[-+]?\d+$|\(/.test(first.text)) return false;
  if (isBundledProtocol(second.text) || second.text.includes('::')) return false;
  return third !== undefined || /^[-+]?\d+$|\(/.test(second.text) || !second.after.includes('/');
}
