import type { RequestListener } from 'node:http';
import {
  addedLater,
  type OptionTable,
  type OptionValues,
  option,
  parseNetwork,
  parseText,
  record,
  refined,
} from '@portwright/core';

const perListener = true;
/** RFC 9110, section 5.6.2. */
export const TOKEN: RegExp = /^[\w!#$%&'*+.^`|~-]+$/;

function path(value: unknown): string {
  const text = parseText(value);
  if (/^\/[!-~]*$/.test(text)) return text;
  throw new Error('it must begin with a slash, and have other characters than visible ASCII percent-encoded');
}

function pathWithoutQuery(value: unknown): string {
  if (!/[?#]/.test(path(value))) return path(value);
  throw new Error('it must be a path without a query');
}

function subprotocol(value: unknown): string {
  if (TOKEN.test(parseText(value))) return parseText(value);
  throw new Error('it must be one name, without blanks or commas');
}

/** Returns the form in which a browser sends it. */
function origin(value: unknown): string {
  const text = parseText(value);
  if (text === '*' || text === 'null') return text;
  const url =
    /^[a-z][\w+.-]*:\/\/[^/*?#@]+\/?$/i.test(text) && URL.canParse(text) ? new URL(text) : undefined;
  if (url) return `${url.protocol}//${url.host}`.toLowerCase();
  throw new Error('it must be *, or a scheme and a host like https://example.com');
}

function onlyForOurPorts<Table extends OptionTable>(table: Table): Table {
  const marked = Object.entries(addedLater(table)).map(([name, one]) => [
    name,
    refined(one, { ownProtocolOnly: true }),
  ]);
  return Object.fromEntries(marked);
}

export const wsOptions = onlyForOurPorts({
  wsPath: option.list(
    { help: 'The paths that take WebSockets. Unset, all do.', placeholder: 'path', perListener },
    pathWithoutQuery,
  ),
  wsProtocols: option.list(
    { help: 'Subprotocols, best first.', placeholder: 'name', perListener },
    subprotocol,
  ),
  wsOrigins: option.list(
    {
      help: 'The origins whose pages may connect, or `*`. Unset, only those of our own host.',
      placeholder: 'origin',
      perListener,
    },
    origin,
  ),
  wsTrustProxy: option.list(
    {
      help: "Networks whose `X-Forwarded-For` gives the client's address.",
      placeholder: 'network',
      perListener,
    },
    parseNetwork,
  ),
  wsPingInterval: option.duration({
    help: 'Time between pings, and to answer one; 0 is never.',
    default: 30,
    harmless: true,
    perListener,
  }),
  wsHandshakeTimeout: option.duration({
    help: 'Time for the request; 0 is no limit.',
    default: 10,
    harmless: true,
    perListener,
  }),
  wsCompression: option.boolean({
    help: 'Compress messages with permessage-deflate.',
    default: false,
    perListener,
  }),
  wsFallback: Object.assign(
    option.callback<RequestListener>('Answers the HTTP requests that ask for no WebSocket.'),
    { perListener },
  ),
});

export const wsDialOptions = {
  wsPath: option.custom<string, string>({ help: 'The path to ask for, with any query.', default: '/' }, path),
  wsProtocols: wsOptions.wsProtocols,
  wsHeaders: option.custom<Record<string, string | string[]>, Record<string, unknown>>(
    { help: 'More headers for the request.', default: {} },
    record,
  ),
  wsPingInterval: wsOptions.wsPingInterval,
  wsCompression: wsOptions.wsCompression,
};

export type WsOptions = typeof wsOptions;
export type WsSettings = OptionValues<WsOptions>;
export type WsDialSettings = OptionValues<typeof wsDialOptions>;
