/** What every protocol must do, as a listener and when dialled, on each engine. */
import { randomBytes } from 'node:crypto';
import { connect as netConnect } from 'node:net';
import { Duplex } from 'node:stream';
import { connect, ProtoWrap, SocketListener } from 'portwright';
import { describe, expect, onTestFinished, test } from 'vitest';
import { rot13 } from '../../examples/rot13.ts';
import { ask, exchange, freePort } from '../support/clients.ts';
import { captured, ENGINES, serve, signal } from '../support/embedded.ts';
import { certificate, scratch } from '../support/files.ts';

const protocols = { rot13 };
const on = (...protos) =>
  ENGINES.flatMap((engine) => protos.map((proto) => ({ engine, proto }))).filter(
    ({ engine, proto }) => engine === 'direct' || proto !== 'unixdgram',
  );

/** A server on the protocol, and the way to dial it. */
async function pair({ engine, proto, sslRecordLayer }, handlers = {}, more = {}) {
  const directory = scratch();
  const { options: tls } = await certificate(directory);
  const port = proto.startsWith('unix') ? `${directory}/s|${proto}` : `127.0.0.1:0/${proto}`;
  const server = await serve({ port, engine, protocols, sslRecordLayer, ...tls, ...more }, handlers);
  const address = server.listeners[0].show();
  const dial = async (options) => {
    const connection = await connect(address, {
      engine,
      protocols,
      sslRecordLayer,
      sslCaFile: tls.sslCertFile,
      ...options,
    });
    if (sslRecordLayer) expect(connection.tls).not.toBeInstanceOf(Duplex);
    onTestFinished(() => connection.destroy());
    return connection;
  };
  return { server, address, dial, caFile: tls.sslCertFile };
}

async function readAll(connection) {
  const chunks = [];
  for await (const chunk of connection) chunks.push(chunk);
  return Buffer.concat(chunks);
}

const DIRECT_TLS = on('tls', 'wss').map((kind) => ({ ...kind, sslRecordLayer: 'direct' }));

describe.each([...on('tcp', 'tls', 'unix', 'ws', 'wss', 'rot13'), ...DIRECT_TLS])(
  '$proto streams on the $engine engine, with the record layer $sslRecordLayer',
  (kind) => {
    test('carry every byte both ways, and a half-close', async () => {
      const connection = await (await pair(kind)).dial();
      const data = randomBytes(3_000_000);
      connection.end(data);
      expect((await readAll(connection)).equals(data)).toBe(true);
      expect(await connection.closed).toBeUndefined();
    });

    test('let the server speak and end first', async () => {
      const handler = captured((client) => {
        client.end('hello\n');
        return client.readLine();
      });
      const connection = await (await pair(kind, handler)).dial();
      expect([await connection.readLine(), await connection.readLine()]).toEqual(['hello', null]);
      connection.end('late\n');
      expect(await handler.result).toBe('late');
    });

    test('show each end the address of the other', async () => {
      const handler = captured((client) => [
        client.peerAddr,
        client.peerPort,
        client.sockPort,
        client.hostPath,
      ]);
      const connection = await (await pair(kind, handler)).dial();
      const { sockAddr, sockPort, peerPort, peerPath } = connection;
      expect(await handler.result).toEqual([sockAddr, sockPort, peerPort, peerPath]);
      expect(peerPort ?? peerPath).toBeDefined();
    });

    test.each([10, 20_000, 300_000])(
      'leave a buffer of %i bytes to its owner once write returns',
      async (size) => {
        const send = async (connection) => {
          const [buffer, reading] = [Buffer.alloc(size), readAll(connection)];
          for (const letter of 'abcd') {
            const written = connection.write(buffer.fill(letter));
            if (letter < 'c') await written;
          }
          buffer.fill('z');
          connection.end();
          return reading;
        };
        const handler = captured((client) => send(Object.assign(client, { fullDuplex: true })));
        const got = await Promise.all([send(await (await pair(kind, handler)).dial()), handler.result]);
        const sent = [...'abcd'].map((letter) => letter.repeat(size)).join('');
        expect(got.map((bytes) => String(bytes) === sent)).toEqual([true, true]);
      },
    );

    test('tell a cut piece from a whole one when asked to', async () => {
      const connection = await (await pair(kind, (client) => client.write('whole|cut'))).dial();
      const read = () => connection.readUntil('|', { strict: true }).then(String, (error) => error.code);
      expect([await read(), await read(), String(await connection.read()), await read()]).toEqual([
        'whole',
        'ERR_SHORT_READ',
        'cut',
        'null',
      ]);
    });

    test('keep their addresses for the closing hooks', async () => {
      const seen = signal();
      const postClientConnectionHook = async (client) => {
        await client.closed;
        seen.give([client.sockAddr ?? client.hostPath, client.peerAddr ?? client.peerCredentials.pid]);
      };
      const { server, dial } = await pair(kind, { postClientConnectionHook });
      await (await dial()).close();
      expect(await seen).toEqual(
        kind.proto === 'unix' ? [server.port, process.pid] : ['127.0.0.1', '127.0.0.1'],
      );
    });

    test('end for the server when the dialler closes', async () => {
      const arrived = signal();
      const handler = captured((client) => {
        arrived.give();
        return client.read().catch(() => null);
      });
      const connection = await (await pair(kind, handler)).dial();
      await arrived;
      connection.destroy();
      expect(await handler.result).toBe(null);
    });

    test('cannot be dialled once the server has stopped', async () => {
      const { server, dial } = await pair(kind);
      await server.stop();
      await expect(dial()).rejects.toMatchObject({ code: 'ERR_CONNECT_FAILED' });
    });

    test("serve as a wrapper's destination, with a PROXY header below any layer", async () => {
      const tell = async (client) => client.write(`${await client.readLine()} ${client.peerAddr}\n`);
      const { address, caFile } = await pair(kind, tell, { proxyProtocol: true, proxyFrom: '127.0.0.1' });
      const options = {
        destPort: address,
        destCaFile: caFile,
        sendProxy: true,
        protocols,
        engine: kind.engine,
        sslRecordLayer: kind.sslRecordLayer,
      };
      const wrapper = await serve(options, {}, ProtoWrap);
      expect(await ask(wrapper.port, 'from', { localAddress: '127.0.0.5' })).toBe('from 127.0.0.5');
    });
  },
);

describe.each(on('udp', 'unixdgram'))('$proto datagrams on the $engine engine', (kind) => {
  test('of every size come back whole and apart', async () => {
    const connection = await (await pair(kind)).dial();
    for (const size of [1, 2, 511, 4096, 16_385, 40_000, 65_507]) {
      const messages = [randomBytes(size), randomBytes(size)];
      for (const message of messages) connection.write(message);
      for (const message of messages) expect((await connection.read()).equals(message)).toBe(true);
    }
  });

  test('are messages, empty ones too, which read() skips', async () => {
    const connection = await (await pair(kind)).dial();
    for (const text of ['', 'a', '', '', 'b', '', 'c']) connection.write(text);
    const messages = [];
    for await (const message of connection.messages()) if (messages.push(String(message)) === 5) break;
    expect([...messages, String(await connection.read())]).toEqual(['', 'a', '', '', 'b', 'c']);
  });

  test.each([1, 5000, 65_507])('of %i bytes leave a shared buffer to its owner', async (size) => {
    const out = Buffer.alloc(size);
    const { dial } = await pair(kind, {
      processDatagram: (datagram) => datagram.reply(out.fill(datagram.data[0])),
    });
    const connections = [await dial(), await dial(), await dial()];
    const request = Buffer.alloc(1);
    for (const [index, connection] of connections.entries()) connection.write(request.fill('ABC'[index]));
    for (const [index, connection] of connections.entries())
      expect((await connection.read()).equals(Buffer.alloc(size, 'ABC'[index]))).toBe(true);
  });
});

describe("a user's dial", () => {
  test('may make its own socket, and gets the options', async () => {
    const { port } = await serve();
    let seen;
    const dial = (info, options) => {
      seen = [info.host, info.port, options.timeout, options.signal.aborted];
      return netConnect({ host: info.host, port: info.port, allowHalfOpen: true });
    };
    await using connection = await connect(`127.0.0.1:${port}/mine`, {
      protocols: { mine: { dial } },
      timeout: 7,
    });
    connection.write('x\n');
    expect([await connection.readLine(), connection.peerPort, seen]).toEqual([
      'x',
      port,
      ['127.0.0.1', port, 7, false],
    ]);
    const refused = connect(`127.0.0.1:${await freePort()}/mine`, { protocols: { mine: { dial } } });
    await expect(refused).rejects.toMatchObject({
      code: 'ERR_CONNECT_FAILED',
      cause: { code: 'ECONNREFUSED' },
    });
  });

  test('is aborted at the timeout', async () => {
    let given;
    const dial = (_info, options) => {
      given = options.signal;
      return new Promise(() => {});
    };
    const dialling = connect('127.0.0.1:1/mine', { protocols: { mine: { dial } }, timeout: 0.02 });
    await expect(dialling).rejects.toMatchObject({ code: 'ERR_CONNECT_TIMEOUT' });
    expect(given.aborted).toBe(true);
  });

  test.each([
    [{}, /There is no protocol "mine"/],
    [{ mine: { object() {} } }, /has no dial/],
    [{ mine: { dial: () => 7 } }, /must give a Duplex/],
  ])('is refused as %j', async (protocols, message) => {
    await expect(connect('127.0.0.1:1/mine', { protocols })).rejects.toThrow(message);
  });

  test('that is missing stops a wrapper at its start', async () => {
    const options = { destPort: '127.0.0.1:1/mine', protocols: { mine: { object() {} } } };
    await expect(serve(options, {}, ProtoWrap)).rejects.toThrow(/has no dial/);
  });
});

test('a bare SocketListener applies the options of tcp, and bundled listeners are instances of it', async () => {
  class Other extends SocketListener {}
  const mine = { object: (info, { options, log }) => new SocketListener(info, { options, log }, 'stream') };
  const port = [{ port: '127.0.0.1:0/mine', keepAlive: 0 }, '127.0.0.2:0/mine', '127.0.0.1:0'];
  const server = await serve({ port, protocols: { mine } }, (client) =>
    client.write(`${client.sockopt('SO_KEEPALIVE')}`),
  );
  const [off, on, bundled] = server.listeners;
  expect([await exchange(off.port, ''), await exchange(on.port, '', { host: '127.0.0.2' })]).toEqual([
    '0',
    '1',
  ]);
  expect([bundled instanceof SocketListener, bundled instanceof Other]).toEqual([true, false]);
});

describe("a user's protocol and the access rules", () => {
  /** A listener that delivers a plain Duplex for each client, through `deliver`. */
  async function bare(deliver) {
    class Bare extends SocketListener {
      accept(intake) {
        super.accept({
          ...intake,
          connection: (transport) => {
            const { stream } = transport.toStream(Buffer.alloc(0));
            deliver(intake, Duplex.from({ readable: stream, writable: stream }));
          },
        });
      }
    }
    const mine = { object: (info, server) => new Bare(info, server) };
    return serve({ port: '127.0.0.1:0/mine', protocols: { mine }, cidrAllow: '192.0.2.0/24' }, (client) =>
      client.write(`${client.peer}\n`),
    );
  }

  test.each([
    (intake, stream) => intake.connection(stream, { peer: { family: 4, host: '192.0.2.1', port: 9 } }),
    (intake, stream) =>
      intake.connection(Object.assign(stream, { remoteAddress: '::ffff:192.0.2.1', remotePort: 9 })),
  ])('it can supply an address, in way %#', async (deliver) => {
    expect(await ask((await bare(deliver)).port, '')).toBe('192.0.2.1:9');
  });

  test('without one its clients are refused, and the log says why', async () => {
    const server = await bare((intake, stream) => intake.connection(stream));
    expect([await ask(server.port, ''), server.records.at(-1).msg]).toEqual([
      null,
      expect.stringMatching(/has no address/),
    ]);
  });

  test('it is served on a path', async () => {
    const { port } = await serve({ port: { port: `${scratch()}/s`, proto: 'rot13' }, protocols }, (client) =>
      client.write('hi\n'),
    );
    expect(await ask(port, '')).toBe('uv');
    await expect(serve({ port: { port, proto: 'udp' } })).rejects.toThrow(/udp cannot use a path/);
  });
});
