import type { IncomingHttpHeaders } from 'node:http';

/** Many clients send the same value for these. None of them is a secret, which must not outlive its connection. */
const COMMON = [
  'accept-encoding',
  'accept-language',
  'cache-control',
  'connection',
  'host',
  'origin',
  'pragma',
  'sec-websocket-extensions',
  'sec-websocket-version',
  'upgrade',
  'user-agent',
];
const MAX_VALUES = 500;
const MAX_VALUE_LENGTH = 256;

const values = new Map<string, string>();

/** A connection keeps its request's headers. Sharing equal strings saves a browser's connection about 400 bytes. */
export function shareValues(headers: IncomingHttpHeaders): IncomingHttpHeaders {
  for (const name of COMMON) {
    const value = headers[name];
    if (typeof value !== 'string' || value.length > MAX_VALUE_LENGTH) continue;
    if (values.size >= MAX_VALUES) values.clear();
    if (!values.has(value)) values.set(value, value);
    headers[name] = values.get(value);
  }
  return headers;
}
