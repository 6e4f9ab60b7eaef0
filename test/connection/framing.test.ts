import { AsyncLocalStorage } from 'node:async_hooks';
import fc from 'fast-check';
import { codecs, connect } from 'portwright';
import { describe, expect, test } from 'vitest';
import {
  connectAsync,
  createMessageConnection,
  SocketMessageReader,
  SocketMessageWriter,
} from '../peers/index.ts';
import { exchange, hold } from '../support/clients.ts';
import { Daemon } from '../support/daemon.ts';
import { captured, ENGINES, serve } from '../support/embedded.ts';
import { certificate, scratch } from '../support/files.ts';
import { movable } from '../support/movable.ts';
import { needs } from '../support/needs.ts';
import { execute } from '../support/processes.ts';

const codec = codecs.length({ bytes: 2 });

/** The code of the error that a call throws, if it throws. */
function outcome(call) {
  try {
    call();
  } catch (error) {
    return error.code;
  }
}

describe.each(ENGINES)('on the %s engine', (engine) => {
  test.each([
    ['lines', (client, options) => client.lines(options), '\n'],
    ['lines with any end', (client, options) => client.lines({ ...options, eol: 'any' }), '\r\n'],
    ['frames', (client, options) => client.frames(codecs.syslog(), options), '\0'],
  ])('%s skip a long record without holding it, and the server logs that', async (_name, read, end) => {
    const server = await serve({ engine }, (client) =>
      read(client, { maxBytes: 9, oversize: 'skip' }).forEach((record) => client.write(`${record};`)),
    );
    // The long record is beyond maxReadBytes too.
    const input = ['one', 'x'.repeat(20_000_000), 'two', 'y'.repeat(10), 'last'].join(end);
    expect(await exchange(server.port, input)).toBe('one;two;last;');
    expect(server.records.at(-1).msg).toMatch(/^Skipped a record of more than 9 bytes from 127/);
  });

  test('a last record counts after a clean end, and not after a reset', async () => {
    const seen = [];
    const { processRequest, result } = captured((client) =>
      client.frames(codecs.json()).forEach((value) => client.write(`${seen.push(value)}\n`)),
    );
    const { port } = await serve({ engine }, processRequest);
    const client = await hold(port);
    client.write('1\n2');
    await client.line();
    client.resetAndDestroy();
    expect([(await result).code, seen]).toEqual(['ERR_CONNECTION_CLOSED', [1]]);
    expect(await exchange(port, '3\n4')).toBe('2\n3\n');
  });

  test('a frame that ends in CR is answered at once, and its LF is in no later read', async () => {
    const server = await serve({ engine }, async (client) => {
      client.write(`${await client.readFrame(codecs.delimited({ end: ['\r\n', '\r'] }))}\n`);
      client.write(`${await client.read(2)}\n`);
    });
    const client = await hold(server.port);
    client.write('one\r');
    expect(await client.line()).toBe('one');
    expect(await client.ask('\nab')).toBe('ab');
  });

  test('frames mix with the other reads', async () => {
    const { processRequest, result } = captured(async (client) => {
      const parts = [await client.readLine(), await client.readFrame(codec), await client.read(2)];
      for await (const frame of client.frames(codec)) if (parts.push(frame) === 5) break;
      for await (const chunk of client.stream().iterator({ destroyOnReturn: false })) parts.push(chunk);
      return parts.map(String);
    });
    await exchange((await serve({ engine }, processRequest)).port, 'a\n\0\x01bcd\0\0\0\x01erest');
    expect(await result).toEqual(['a', 'b', 'cd', '', 'e', 'rest']);
  });

  test("messages are the handler's to keep, before and after startTls, at both ends", async () => {
    const { options } = await certificate(scratch());
    const server = await serve({ engine, ...options }, async (client) => {
      const kept = [await client.readFrame(codec)];
      client.write(codec.encode('go'));
      await client.startTls();
      await client.frames(codec).forEach((message) => void kept.push(message));
      for (const message of kept) client.write(codec.encode(message));
    });
    const client = await connect(`127.0.0.1:${server.port}`, { engine, sslCaFile: options.sslCertFile });
    const messages = Array.from({ length: 300 }, (_, index) => String(index).repeat(index));
    client.write(codec.encode('start'));
    await client.readFrame(codec);
    await client.startTls();
    for (const message of messages) await client.write(codec.encode(message));
    client.end();
    const received = [];
    for await (const message of client.frames(codec)) received.push(String(message));
    expect(received).toEqual(['start', ...messages]);
  });

  test('writeFrame sends what encode gives, in order with other writes, and keeps no message', async () => {
    const kinds = [
      codec,
      codecs.length({ bytes: 'varint', offset: 1 }),
      codecs.length({ bytes: 'varint', offset: 2, keepLength: true }),
      codecs.length({ bytes: 3, endian: 'little', offset: 1, adjust: -4, keepLength: true }),
      codecs.fixed(9),
      codecs.netstring(),
    ];
    const step = fc.oneof(
      {
        weight: 12,
        arbitrary: fc.tuple(fc.constantFrom(...kinds), fc.constantFrom(0, 2, 9, 9, 130, 20_000), fc.nat(127)),
      },
      fc.constantFrom('é', 'next turn'),
    );
    const steps = fc.sample(step, 3000);
    const expected = [];
    const { processRequest, result } = captured(async (client) => {
      const refusals = [];
      for (const one of steps) {
        if (one === 'next turn') await new Promise(setImmediate);
        if (typeof one === 'string') {
          client.write(one);
          expected.push(Buffer.from(one));
          continue;
        }
        const [kind, size, fill] = one;
        const message = Buffer.alloc(size, fill);
        const encoded = outcome(() => expected.push(Buffer.from(kind.encode(message))));
        refusals.push([outcome(() => client.writeFrame(kind, message)), encoded]);
        message.fill(255);
      }
      return refusals;
    });
    const server = await serve({ engine, maxWriteBytes: 2 ** 26 }, processRequest);
    const received = [];
    for await (const chunk of await connect(`127.0.0.1:${server.port}`, { allowHalfOpen: false }))
      received.push(chunk);
    const refusals = await result;
    expect(refusals.filter(([written, encoded]) => written !== encoded)).toEqual([]);
    expect(new Set(refusals.flat())).toEqual(new Set([undefined, 'ERR_FRAME']));
    expect(Buffer.concat(received).equals(Buffer.concat(expected))).toBe(true);
  });

  test("writeFrame uses a derived codec's own encode, and fails as write does", async () => {
    const shouting = Object.create(codec, { encode: { value: (text) => codec.encode(`${text}!`) } });
    const { processRequest, result } = captured(async (client) => {
      // Several, so that the turn's bytes have room to spare.
      for (const text of 'abcdef') client.writeFrame(shouting, Buffer.from(text));
      const misuses = [{ size: () => 1 }, undefined].map((bad) => outcome(() => client.writeFrame(bad, 'a')));
      client.end();
      return [...misuses, await client.writeFrame(codec, Buffer.from('z')).catch(({ code }) => code)];
    });
    const reply = await exchange((await serve({ engine }, processRequest)).port, '');
    expect(reply).toBe('abcdef'.replace(/./g, '\0\x02$&!'));
    expect(await result).toEqual(['ERR_INVALID_ARGUMENT', 'ERR_INVALID_ARGUMENT', 'ERR_CONNECTION_CLOSED']);
  });

  test("forEach waits for a callback's promise, keeps the handler's context, and passes on its error", async () => {
    const storage = new AsyncLocalStorage();
    const seen = [];
    const { processRequest, result } = captured((client) =>
      storage.run('mine', () =>
        client.lines().forEach(async (line) => {
          seen.push(`${line} ${storage.getStore()}`);
          await new Promise(setImmediate);
          seen.push('done');
          if (line === 'b') throw new Error('stop');
        }),
      ),
    );
    await exchange((await serve({ engine }, processRequest)).port, 'a\nb\nc\n');
    expect([(await result).message, seen]).toEqual(['stop', ['a mine', 'done', 'b mine', 'done']]);
  });

  test("a peer's bad frame ends its connection, and is not the handler's fault", async () => {
    const server = await serve({ engine, maxReadBytes: 100 }, (client) =>
      client.frames(codec).forEach((message) => client.write(message)),
    );
    const huge = await hold(server.port);
    huge.write('\0\x01a\x7f\0');
    expect([
      await huge.rest(),
      await exchange(server.port, '\0\x05ab'),
      await exchange(server.port, '\0\x01b'),
    ]).toEqual(['a', '', 'b']);
    expect(server.records.filter(({ code }) => code).map(({ code, level }) => `${code} ${level}`)).toEqual([
      'ERR_READ_LIMIT 30',
      'ERR_FRAME 30',
    ]);
  });
});

test.for([[[]], [['--octet-count']]])('syslog reads logger %j', async ([flags], context) => {
  needs(context, 'logger');
  const { processRequest, result } = captured(async (client) => {
    const messages = [];
    await client.frames(codecs.syslog()).forEach((message) => messages.push(String(message)));
    return messages;
  });
  const { port } = await serve({}, processRequest);
  await execute('logger', ['--tcp', '-n', '127.0.0.1', '-P', port, ...flags], { input: 'größer\ntwo\n' });
  expect(await result).toEqual([expect.stringMatching(/^<13>1 .* größer$/), expect.stringMatching(/ two$/)]);
});

test('a varint length speaks to an MQTT client', async () => {
  const packets = codecs.length({ bytes: 'varint', offset: 1 });
  const { port } = await serve({}, (client) =>
    client.frames(packets).forEach((packet) => {
      if (packet[0] === 0x10) client.write(packets.encode(Buffer.of(0x20, 0, 0)));
      if (packet[0] === 0x30) client.write(packets.encode(packet));
    }),
  );
  const client = await connectAsync(`mqtt://127.0.0.1:${port}`, { reconnectPeriod: 0 });
  const payload = 'x'.repeat(70_000);
  const echoed = new Promise((resolve) =>
    client.publish('a', payload).on('message', (_topic, data) => resolve(String(data))),
  );
  expect(await echoed.finally(() => client.endAsync(true))).toBe(payload);
});

test('JSON with Content-Length speaks to vscode-jsonrpc', async () => {
  const rpc = codecs.json(codecs.contentLength());
  const { port } = await serve({}, (client) =>
    client
      .frames(rpc)
      .forEach(({ id, params }) => client.write(rpc.encode({ jsonrpc: '2.0', id, result: params }))),
  );
  const socket = await hold(port);
  const peer = createMessageConnection(new SocketMessageReader(socket), new SocketMessageWriter(socket));
  peer.listen();
  const texts = ['é😀', '\r\n\r\n'];
  expect(await Promise.all(texts.map((text) => peer.sendRequest('echo', { text })))).toEqual(
    texts.map((text) => ({ text })),
  );
  peer.dispose();
});

test("Python's SysLogHandler is understood", async (context) => {
  needs(context, 'python3');
  const records = [];
  const { port } = await serve({}, (client) =>
    client.frames(codecs.syslog()).forEach((one) => records.push(`${one}`)),
  );
  const script = `import logging, logging.handlers as h, socket
logging.root.addHandler(h.SysLogHandler(('127.0.0.1', ${port}), socktype=socket.SOCK_STREAM))
logging.error('one'); logging.error('two')`;
  await execute('python3', ['-c', script]);
  await expect.poll(() => records).toEqual(['<11>one', '<11>two']);
});

test('a record that is being skipped stays skipped through a move, and all skipping is counted', async () => {
  const talk = `async talk(client) {
    client.resumeState = {};
    const codec = codecs.delimited({ start: '<', end: '>', resync: client.listener.name === 'resync' });
    for await (const frame of client.frames(codec, { maxBytes: 9, oversize: 'skip' })) client.write(frame + '\\n');
  }`;
  const port = ['plain', 'resync'].map((name) => ({ name, port: '127.0.0.1:0' }));
  const daemon = await Daemon.start(movable('v1', { port }, talk));
  const counters = async () => (await daemon.status()).counters;
  expect(await exchange(daemon.listeners[1].port, 'ab<cut<whole>')).toBe('whole\n');
  const client = await hold(daemon.port);
  client.write('<much too long');
  await expect.poll(counters).toMatchObject({ recordsSkipped: 1, bytesSkipped: 6 });
  await daemon.reload(movable('v2', { port }, talk));
  await expect.poll(counters).toMatchObject({ connectionsMoved: 1 });
  expect(await client.ask('<forged><real>')).toBe('real');
});
