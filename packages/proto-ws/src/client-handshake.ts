import { randomBytes } from 'node:crypto';
import {
  request as httpRequest,
  type IncomingHttpHeaders,
  type IncomingMessage,
  type OutgoingHttpHeaders,
} from 'node:http';
import { setImmediate as nextTurn } from 'node:timers/promises';
import {
  bracketed,
  type Connection,
  carryMessages,
  codeOf,
  isError,
  messageOf,
  type PortInfo,
  PortwrightError,
  quote,
  withoutZone,
} from '@portwright/core';
import { DEFLATE_OFFER, windowBitsIn } from './deflate.ts';
import { acceptValueFor, listIn, VERSION } from './handshake.ts';
import { HttpSocket, MAX_HEAD_BYTES } from './http-socket.ts';
import { WebSocketLayer } from './layer.ts';
import { type WsDialSettings, wsDialOptions } from './options.ts';

function failure(why: string): PortwrightError {
  return new PortwrightError('ERR_CONNECT_FAILED', `The WebSocket handshake failed: ${why}.`);
}

/** The client's side of RFC 6455, section 4.1. The object form of the port may have the options too. */
export async function requestUpgrade(connection: Connection, target: object, options: object): Promise<void> {
  // The dialer gives the port as it was named, and options that have passed these parsers.
  const info = target as PortInfo;
  const own = Object.entries(wsDialOptions).flatMap(([name, { parse }]) =>
    info[name] === undefined ? [] : [[name, parse(info[name])]],
  );
  const settings: WsDialSettings = { ...options, ...Object.fromEntries(own) };
  const key = randomBytes(16).toString('base64');
  const { response, early } = await exchange(connection, settings.wsPath, headersFor(info, settings, key));
  const { protocol, windowBits } = checkAnswer(response.headers, settings, key);
  const details = { url: settings.wsPath, headers: response.headers, protocol };
  connection.webSocket = details;
  carryMessages(
    connection,
    new WebSocketLayer({ role: 'client', windowBits, details }, settings.wsPingInterval),
    early,
  );
}

function headersFor(
  { host, port, proto }: PortInfo,
  settings: WsDialSettings,
  key: string,
): OutgoingHttpHeaders {
  const name = bracketed(withoutZone(host));
  const isUsual = typeof port !== 'number' || port === (proto.toLowerCase() === 'wss' ? 443 : 80);
  return {
    Host: isUsual ? name : `${name}:${port}`,
    // node:http checks each name and value.
    ...(settings.wsHeaders as OutgoingHttpHeaders),
    Upgrade: 'websocket',
    Connection: 'Upgrade',
    'Sec-WebSocket-Key': key,
    'Sec-WebSocket-Version': VERSION,
    ...(settings.wsProtocols.length > 0 && { 'Sec-WebSocket-Protocol': settings.wsProtocols.join(', ') }),
    ...(settings.wsCompression && { 'Sec-WebSocket-Extensions': DEFLATE_OFFER }),
  };
}

async function exchange(
  connection: Connection,
  path: string,
  headers: OutgoingHttpHeaders,
): Promise<{ response: IncomingMessage; early: Buffer }> {
  const socket = new HttpSocket(connection);
  let result: { response: IncomingMessage; early: Buffer } | Error | undefined;
  try {
    httpRequest({
      path,
      headers,
      setHost: false,
      maxHeaderSize: MAX_HEAD_BYTES,
      createConnection: () => socket,
    })
      .on('upgrade', (response, _socket, early) => {
        result = { response, early };
      })
      .on('response', ({ statusCode }) => {
        result = failure(
          `the server answered with ${statusCode}${statusCode === 101 ? ', but without the headers of an upgrade' : ''}`,
        );
      })
      .on('error', (error) => {
        result ??= failure(`the answer is not valid HTTP (${codeOf(error)})`);
      })
      .end();
  } catch (cause) {
    throw new PortwrightError('ERR_INVALID_OPTION', `wsHeaders cannot be sent: ${messageOf(cause)}.`, {
      cause,
    });
  }
  try {
    // The request takes its socket in a tick of its own.
    await nextTurn();
    const outcome = await socket.feedUntil(() => result !== undefined || socket.destroyed, {});
    // Node reports a fault in the answer in a tick of its own too.
    if (!result) await nextTurn();
    if (isError(result)) throw result;
    if (result) return result;
    throw failure(outcome === 'ended' ? 'the server closed the connection' : 'the answer is too long');
  } finally {
    socket.destroy();
  }
}

function checkAnswer(
  headers: IncomingHttpHeaders,
  settings: WsDialSettings,
  key: string,
): { protocol: string; windowBits: number } {
  if (
    headers.upgrade?.toLowerCase() !== 'websocket' ||
    !listIn(headers.connection?.toLowerCase()).includes('upgrade')
  )
    throw failure('the server upgraded to something else');
  if (headers['sec-websocket-accept'] !== acceptValueFor(key)) throw failure('Sec-WebSocket-Accept is wrong');
  const { 'sec-websocket-protocol': protocol = '', 'sec-websocket-extensions': extensions = '' } = headers;
  if (protocol && !settings.wsProtocols.includes(protocol))
    throw failure(`the server chose the subprotocol ${quote(protocol)}, which is not in wsProtocols`);
  const windowBits = extensions && settings.wsCompression ? windowBitsIn(extensions) : undefined;
  if (extensions && !windowBits)
    throw failure(`the server chose the extensions ${quote(extensions)}, which were not offered`);
  return { protocol, windowBits: windowBits ?? 0 };
}
