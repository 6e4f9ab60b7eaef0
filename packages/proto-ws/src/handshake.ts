/** The rules of the opening handshake (RFC 6455, section 4), with no socket. */

import { createHash } from 'node:crypto';
import type { IncomingHttpHeaders, IncomingMessage } from 'node:http';
import {
  type Address,
  addressBytes,
  addressText,
  inetAddress,
  inNetworks,
  ipVersionOf,
  type Network,
  quote,
} from '@portwright/core';
import { acceptDeflate } from './deflate.ts';
import type { WsSettings } from './options.ts';
import { Refusal } from './refusal.ts';

/** Section 1.3. */
const GUID = '258EAFA5-E914-47DA-95CA-C5AB0DC85B11';
export const VERSION = '13';

export type Request = Pick<IncomingMessage, 'method' | 'url' | 'httpVersion' | 'headers' | 'headersDistinct'>;

export function acceptValueFor(key: string): string {
  return createHash('sha1')
    .update(key + GUID)
    .digest('base64');
}

export function listIn(header: string | undefined): string[] {
  return header?.split(',').map((item) => item.trim()) ?? [];
}

export function namesWebSocket({ upgrade }: IncomingHttpHeaders): boolean {
  return listIn(upgrade?.toLowerCase()).includes('websocket');
}

/** A refusal that the operator may want to lift. */
export class OriginRefusal extends Refusal {}

/** Checks a request for a WebSocket (section 4.2.1), and returns the answer (4.2.2). Throws a `Refusal`. */
export function answerTo(
  request: Request,
  settings: WsSettings,
): { answer: Buffer; protocol: string; windowBits: number } {
  const { headers, headersDistinct } = request;
  const key = headers['sec-websocket-key'] ?? '';
  if (request.method !== 'GET') throw new Refusal(405, `The method is ${quote(request.method)}.`);
  if (request.httpVersion !== '1.1') throw new Refusal(400, 'The request is not of HTTP/1.1.');
  if (headersDistinct.host?.length !== 1) throw new Refusal(400, 'The request must have one Host header.');
  if (headers['transfer-encoding'] || Number(headers['content-length'] ?? 0) !== 0)
    throw new Refusal(400, 'The request has a body.');
  if (headers['sec-websocket-version'] !== VERSION) throw new Refusal(426, `The version is not ${VERSION}.`);
  if (!/^[A-Za-z\d+/]{22}==$/.test(key))
    throw new Refusal(400, 'Sec-WebSocket-Key is not 16 bytes in base64.');
  const path = pathOf(request.url ?? '');
  if (settings.wsPath.length > 0 && !settings.wsPath.includes(path))
    throw new Refusal(404, `The path ${quote(path)} is not in wsPath.`);
  checkOrigin(headers, settings.wsOrigins);

  const offered = listIn(headers['sec-websocket-protocol']);
  const protocol = settings.wsProtocols.find((name) => offered.includes(name)) ?? '';
  const compression = settings.wsCompression ? acceptDeflate(headers['sec-websocket-extensions']) : undefined;
  const lines = [
    'HTTP/1.1 101 Switching Protocols',
    'Upgrade: websocket',
    'Connection: Upgrade',
    `Sec-WebSocket-Accept: ${acceptValueFor(key)}`,
    ...(protocol ? [`Sec-WebSocket-Protocol: ${protocol}`] : []),
    ...(compression ? [`Sec-WebSocket-Extensions: ${compression.answer}`] : []),
  ];
  return {
    answer: Buffer.from(`${lines.join('\r\n')}\r\n\r\n`),
    protocol,
    windowBits: compression?.windowBits ?? 0,
  };
}

/** The target may be a whole URL (RFC 9112, section 3.2.2). */
function pathOf(target: string): string {
  return target.replace(/^[a-z]+:\/\/[^/?]*/i, '').replace(/\?.*/s, '') || '/';
}

/** Section 10.2. A browser sends a page's cookies to any site, so another site's page must not connect unasked. */
function checkOrigin({ origin, host = '' }: IncomingHttpHeaders, allowed: readonly string[]): void {
  if (origin === undefined || allowed.includes('*')) return;
  const given = origin.toLowerCase();
  if (allowed.length > 0 ? allowed.includes(given) : namesHost(given, host.toLowerCase())) return;
  throw new OriginRefusal(
    403,
    `Refused a WebSocket from the origin ${quote(origin)} to the host ${quote(host)}. To admit it, add that origin to wsOrigins.`,
  );
}

/** Either may leave out the port that is usual for the origin's scheme. */
function namesHost(origin: string, host: string): boolean {
  const [, scheme, name] = /^(https?|wss?):\/\/([^/]+)$/.exec(origin) ?? [];
  const usual = scheme === 'https' || scheme === 'wss' ? /:443$/ : /:80$/;
  return name !== undefined && name.replace(usual, '') === host.replace(usual, '');
}

/**
 * Returns the client that trusted proxies have named, if they have named one. Each adds its peer at the end, so the entries
 * before the first untrusted one are that client's own word. Throws a `Refusal` for an entry that is no address.
 */
export function forwardedAddress(
  header: string | undefined,
  trusted: readonly Network[],
): Address | undefined {
  let address: Address | undefined;
  for (const entry of listIn(header).reverse()) {
    const [, host = entry, port = '0'] =
      /^\[(.*)\](?::(\d{1,5}))?$/.exec(entry) ?? /^([\d.]+):(\d{1,5})$/.exec(entry) ?? [];
    if (!ipVersionOf(host) || host.includes('%'))
      throw new Refusal(400, `X-Forwarded-For has ${quote(entry)}, which is no address.`);
    address = inetAddress(addressText(addressBytes(host)), Number(port));
    if (!inNetworks(trusted, host)) break;
  }
  return address;
}
