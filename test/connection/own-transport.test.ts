/** A `Transport` that a user has written from its published type. */
import { once } from 'node:events';
import { connect as netConnect } from 'node:net';
import { Duplex } from 'node:stream';
import { connect, ProtoWrap } from 'portwright';
import { describe, expect, test } from 'vitest';
import { ask } from '../support/clients.ts';
import { serve } from '../support/embedded.ts';
import { certificate, scratch } from '../support/files.ts';

/** Runs over a `net.Socket`. Every chunk is only lent, and is overwritten as soon as `onData` has returned. */
function transportOver(socket, more) {
  const onData = (chunk) => {
    transport.sink?.onData(chunk, true);
    chunk.fill('?');
  };
  const transport = {
    sink: undefined,
    framed: false,
    fd: -1,
    localAddress: () => undefined,
    peerAddress: () => ({ family: 4, host: '192.0.2.1', port: 7 }),
    resume: () => void socket.resume(),
    pause: () => void socket.pause(),
    write(data) {
      transport.sink?.onSent(Buffer.byteLength(data));
      return socket.write(data) ? undefined : new Uint8Array();
    },
    end: () => void socket.end(() => transport.sink?.onFinished()),
    close: () => void socket.destroy(),
    toStream(unread) {
      socket.off('data', onData).pause().unshift(unread);
      return { stream: socket, transport };
    },
    ...more,
  };
  socket.pause().on('data', onData);
  socket.on('end', () => transport.sink?.onEnd()).on('drain', () => transport.sink?.onWritable());
  socket.on('error', (error) => transport.sink?.onClose(error));
  return transport;
}

const socketTo = ({ host, port }) => netConnect({ host, port, allowHalfOpen: true });

describe.each([
  ['at once', (info) => transportOver(socketTo(info))],
  ['in a promise', async (info) => transportOver(socketTo(info))],
  ['with `batched` set', (info) => transportOver(socketTo(info), { batched: true })],
])('returned by dial %s', (_, dial) => {
  const protocols = { mine: { dial } };

  test('carries lines and bulk data, half-closes and closes', async () => {
    const connection = await connect(`127.0.0.1:${(await serve()).port}/mine`, { protocols });
    connection.write('kept');
    expect(String(await connection.read())).toBe('kept');
    connection.write('one\ntw');
    expect([await connection.readLine(), connection.peer]).toEqual(['one', '192.0.2.1:7']);
    const bulk = Buffer.alloc(3_000_000, 'abcdefg');
    connection.write('o\n');
    connection.end(bulk);
    expect(await connection.readLine()).toBe('two');
    expect((await connection.read(bulk.length)).equals(bulk)).toBe(true);
    expect([await connection.read(), await connection.closed]).toEqual([null, undefined]);
  });

  test("is a wrapper's backend", async () => {
    const destPort = `127.0.0.1:${(await serve()).port}/mine`;
    const { port } = await serve({ destPort, protocols }, {}, ProtoWrap);
    expect(await ask(port, 'through')).toBe('through');
  });
});

test('it can become a stream, and can have TLS on top', async () => {
  const { options } = await certificate(scratch());
  const server = await serve({ port: ['127.0.0.1:0', '127.0.0.1:0/tls'], ...options });
  const given = {
    protocols: { mine: { dial: (info) => transportOver(socketTo(info)) } },
    sslCaFile: options.sslCertFile,
  };
  const [plain, secure] = await Promise.all(
    server.listeners.map(({ port }) => connect(`127.0.0.1:${port}/mine`, given)),
  );
  const stream = plain.stream();
  expect(stream).toBeInstanceOf(Duplex);
  expect(String(await once(stream.end('as a stream').resume(), 'data'))).toBe('as a stream');
  await secure.startTls();
  secure.write('secret\n');
  expect(await secure.readLine()).toBe('secret');
  for (const connection of [plain, secure]) connection.destroy();
});

test('an object that lacks some of its methods is refused, and they are named', async () => {
  const dial = () => ({
    resume() {},
    pause() {},
    write() {},
    localAddress() {},
    peerAddress() {},
    close() {},
  });
  await expect(connect('127.0.0.1:1/mine', { protocols: { mine: { dial } } })).rejects.toMatchObject({
    code: 'ERR_INVALID_PROTOCOL',
    message: expect.stringContaining('lacks end, toStream'),
  });
});
