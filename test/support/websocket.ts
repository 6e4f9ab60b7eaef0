/** WebSocket clients: the `ws` package, and one that sends whatever bytes a test makes. */
import { on, once } from 'node:events';
import { constants, deflateRawSync } from 'node:zlib';
import { onTestFinished } from 'vitest';
import { WebSocket } from 'ws';
import { hold } from './clients.ts';

export const [CONTINUATION, TEXT, BINARY, CLOSE, PING, PONG] = [0, 1, 2, 8, 9, 10];
export const [FIN, RSV1] = [0x80, 0x40];

/** A frame with this first byte. It is masked as a client's, unless `mask` is null. */
export function frame(first, payload = '', mask = Buffer.of(0x12, 0x34, 0x56, 0xf8)) {
  const bytes = Buffer.from(payload);
  const { length } = bytes;
  const long = Buffer.alloc(length < 126 ? 0 : length < 65_536 ? 2 : 8);
  if (long.length > 0) long.writeUIntBE(length, Math.max(long.length - 6, 0), Math.min(long.length, 6));
  const second = (mask ? 0x80 : 0) | (long.length === 0 ? length : long.length === 2 ? 126 : 127);
  const masked = mask ? [mask, bytes.map((byte, index) => byte ^ mask[index % 4])] : [bytes];
  return Buffer.concat([Buffer.of(first, second), long, ...masked]);
}

/** The payload of a message under permessage-deflate. */
export const compressed = (data) =>
  deflateRawSync(data, { finishFlush: constants.Z_SYNC_FLUSH }).subarray(0, -4);

export const closeFrame = (code, reason = '') =>
  frame(FIN | CLOSE, Buffer.concat([Buffer.of(code >> 8, code & 255), Buffer.from(reason)]));

/** The text of a request. A header whose value is undefined is left out. */
export function request(headers = {}, line = 'GET / HTTP/1.1') {
  const all = {
    Host: 'ours.test',
    Upgrade: 'websocket',
    Connection: 'Upgrade',
    'Sec-WebSocket-Key': 'dGhlIHNhbXBsZSBub25jZQ==',
    'Sec-WebSocket-Version': '13',
    ...headers,
  };
  const lines = Object.entries(all).flatMap(([name, value]) =>
    value === undefined ? [] : `${name}: ${value}\r\n`,
  );
  return `${line}\r\n${lines.join('')}\r\n`;
}

/** Sends a request and reads the head of the answer. `next()` then gives each frame, or null at the end. */
export async function rawClient(port, text = request(), options = {}) {
  const socket = await hold(port, options);
  socket.write(text, 'latin1');
  const head = [];
  for (let line = await socket.line(); line; line = await socket.line()) head.push(line);
  const read = async (count) => Buffer.from(await socket.bytes(count), 'latin1');
  const next = async () => {
    const [first, short] = await read(2);
    if (short === undefined) return null;
    const length =
      short < 126
        ? short
        : short === 126
          ? (await read(2)).readUInt16BE()
          : Number((await read(8)).readBigUInt64BE());
    return { first, opcode: first & 15, payload: await read(length) };
  };
  /** What comes up to the Close frame: each text, then the close code. */
  const untilClose = async () => {
    const seen = [];
    for (let one = await next(); one; one = await next()) {
      if (one.opcode === CLOSE) return [...seen, one.payload.length > 0 ? one.payload.readUInt16BE() : 1005];
      seen.push(one.opcode === PONG ? `pong ${one.payload}` : String(one.payload));
    }
    return [...seen, 1006];
  };
  return Object.assign(socket, {
    head: head.join('\n'),
    status: Number(head[0]?.split(' ')[1]),
    next,
    untilClose,
  });
}

/** A client of the `ws` package. `ended` gives the close code and the reason. */
export async function wsClient(url, options = {}, protocols = []) {
  const socket = new WebSocket(typeof url === 'number' ? `ws://127.0.0.1:${url}/` : url, protocols, {
    rejectUnauthorized: false,
    ...options,
  });
  onTestFinished(() => socket.terminate());
  const messages = on(socket, 'message', { close: ['close'] });
  const ended = new Promise((resolve) =>
    socket.once('close', (code, reason) => resolve([code, String(reason)])),
  );
  await once(socket, 'open');
  const next = async () => {
    const { value } = await messages.next();
    return value ? (value[1] ? value[0] : String(value[0])) : null;
  };
  return Object.assign(socket, { ended, next, ask: (data) => socket.send(data) ?? next() });
}

export const echoMessages = (client) => client.messages().forEach((message) => client.write(message));
