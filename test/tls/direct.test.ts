/** The direct record layer against OpenSSL, in one process. Moves are in test/move. */
import { randomBytes } from 'node:crypto';
import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import http2 from 'node:http2';
import { connect as netConnect, Socket } from 'node:net';
import { Duplex } from 'node:stream';
import { TLSSocket, connect as tlsConnect } from 'node:tls';
import { connect, createServer, httpHandler, option, Server } from 'portwright';
import { describe, expect, onTestFinished, test } from 'vitest';
import { ask, hold, plainServer, talker } from '../support/clients.ts';
import { app, Daemon } from '../support/daemon.ts';
import { CBC, CIPHERS, DIRECT, tappedClient, VERSIONS, withDirectTls } from '../support/direct-tls.ts';
import { captured, serve, signal } from '../support/embedded.ts';
import { certificate, scratch } from '../support/files.ts';
import { SECURE } from '../support/movable.ts';
import { needs } from '../support/needs.ts';
import { execute, launch } from '../support/processes.ts';
import { splitRecords } from '../support/tls-records.ts';

const serveDirect = async (options, members) => serve(await withDirectTls(options), members);
const isDirect = ({ tls }) => tls.encrypted && !(tls instanceof TLSSocket);
const secure = (options) => ({ tls: { ...SECURE.tls, ...options } });

/** Node's own TLS server. `accepted` settles with its first socket, after the handshake. */
async function nodeServer(options = {}) {
  const [{ cert, key }, accepted] = [await certificate(scratch()), signal()];
  const { port } = await plainServer((raw) => {
    const socket = new TLSSocket(raw, { isServer: true, cert, key, ...options }).on('error', () => {});
    socket.once('secure', () => accepted.give(socket));
  });
  return { accepted, dial: () => connect(`127.0.0.1:${port}/tls`, { ...DIRECT, tls: { ca: cert } }) };
}

/** Returns the lines that a handler gets, and then the cause of its error or `end`. */
async function linesAndEnd(client) {
  const seen = [];
  try {
    for await (const line of client.lines()) seen.push(line);
    return [...seen, 'end'];
  } catch (error) {
    return [...seen, `${error.code} ${error.cause?.code}`];
  }
}

describe.each(CIPHERS)('$ciphers', (cipher) => {
  const data = randomBytes(400_000);
  const factsOf = (tls) => [
    ...[tls.getProtocol(), tls.getCipher().name],
    ...[undefined, Buffer.alloc(0), Buffer.from('context')].map((context) =>
      tls.exportKeyingMaterial(100, 'EXPORTER-test', context),
    ),
  ];

  test('a listener exchanges data and keying material with OpenSSL', async () => {
    const seen = signal();
    const allowDenyHook = (client) => !seen.give([isDirect(client), ...factsOf(client.tls)]);
    const client = await hold((await serveDirect({}, { allowDenyHook })).port, secure(cipher));
    expect(await seen).toEqual([true, ...factsOf(client)]);
    client.write(data);
    expect((await client.bytes(data.length)) === data.toString('latin1')).toBe(true);
  });

  test('connect() does too', async () => {
    const { accepted, dial } = await nodeServer(cipher);
    await using connection = await dial();
    const peer = await accepted;
    peer.pipe(peer);
    connection.write(data);
    expect((await connection.read(data.length)).equals(data)).toBe(true);
    expect([isDirect(connection), ...factsOf(connection.tls)]).toEqual([true, ...factsOf(peer)]);
  });
});

describe.each(VERSIONS)('%s', (maxVersion) => {
  const flipped = (record) => record.map((byte, index) => byte ^ Number(index === record.length - 20));

  test.each([
    ['changed', ([, two, three]) => [flipped(two), three], /BAD_RECORD_MAC/],
    ['repeated', ([one, two]) => [one, two], /BAD_RECORD_MAC/],
    ['reordered', ([, two, three]) => [three, two], /BAD_RECORD_MAC/],
    ['cut', ([, two]) => [two.subarray(0, -1)], /DECODE_ERROR/],
    ['oversized', () => [Buffer.of(23, 3, 3, 0x50, 0)], /RECORD_OVERFLOW/],
    ['misplaced', ([, two]) => [Buffer.of(20, 3, 3, 0, 1, 1), two], /UNEXPECTED_MESSAGE/],
  ])(
    "a %s record of OpenSSL's gets its alert and the close, and only what came before is read",
    async (_, damage, alert) => {
      const handler = captured(linesAndEnd);
      const client = await tappedClient((await serveDirect({}, handler)).port, { maxVersion });
      const records = await client.recordsOf('one\n', 'second line\n', 'three\n');
      const closed = once(client.raw, 'close');
      client.raw.end(Buffer.concat([records[0], ...damage(records)]));
      expect(await handler.result).toEqual(['one', 'ERR_CONNECTION_CLOSED ERR_TLS_RECORD']);
      await closed;
      await expect.poll(() => client.failure?.code).toMatch(alert);
    },
  );

  test('an end without close_notify is reported as node:tls reports it', async () => {
    const endings = ['node', 'direct'].map(async (sslRecordLayer) => {
      const handler = captured(linesAndEnd);
      const client = await tappedClient((await serveDirect({ sslRecordLayer }, handler)).port, {
        maxVersion,
      });
      client.raw.end(Buffer.concat(await client.recordsOf('one\n')));
      return handler.result;
    });
    expect(await Promise.all(endings)).toEqual([
      ['one', 'end'],
      ['one', 'end'],
    ]);
  });

  test('our output ends with close_notify', async (context) => {
    needs(context, 'openssl');
    const { port } = await serveDirect({ sslVersion: maxVersion }, (client) => client.write('bye\n'));
    const { stdout } = await execute('openssl', [
      's_client',
      '-connect',
      `127.0.0.1:${port}`,
      '-quiet',
      '-msg',
    ]);
    expect(stdout).toMatch(/bye\n.*<<< .*Alert.*close_notify/s);
  });

  test("a client's max_fragment_length is kept", async (context) => {
    needs(context, 'openssl');
    const { port } = await serveDirect({ sslVersion: maxVersion }, async (client) => {
      await client.readLine();
      client.write(`${isDirect(client)}\n`.padStart(5000));
    });
    const { stdout } = await execute(
      'openssl',
      ['s_client', '-connect', `127.0.0.1:${port}`, '-quiet', '-maxfraglen', '512'],
      { input: 'x\n' },
    );
    expect(stdout).toBe('true\n'.padStart(5000));
  });

  test('a handshake may come a few bytes at a time', async () => {
    const other = await certificate(scratch(), 'other.test');
    const { port } = await serveDirect(
      { sslSni: `other.test ${other.options.sslCertFile} ${other.options.sslKeyFile}` },
      (client) => client.lines().forEach((line) => client.write(`${isDirect(client)} ${line}\n`)),
    );
    const raw = await hold(port, { noDelay: true });
    const write = async (chunk, _encoding, done) => {
      for (let at = 0; at < chunk.length; at += 3)
        await new Promise((resolve) => raw.write(chunk.subarray(at, at + 3), () => setImmediate(resolve)));
      done();
    };
    const slow = new Duplex({ read() {}, write });
    raw.on('data', (chunk) => slow.push(chunk));
    const client = talker(tlsConnect({ socket: slow, servername: 'other.test', ca: other.cert, maxVersion }));
    expect(await client.ask('x')).toBe('true x');
  });
});

test.each([
  ['ends', (raw) => raw.end(), 'end'],
  ['resets', (raw) => raw.resetAndDestroy(), 'ERR_CONNECTION_CLOSED ECONNRESET'],
])('data that comes with Finished is read, though the peer then %s at once', async (_, leave, end) => {
  const handler = captured(linesAndEnd);
  const raw = netConnect({ host: '127.0.0.1', port: (await serveDirect({}, handler)).port }).on(
    'error',
    () => {},
  );
  const flights = [];
  const below = new Duplex({
    read() {},
    write: (chunk, _encoding, done) => done(void (flights.push(chunk) === 1 && raw.write(chunk))),
  });
  raw.on('data', (chunk) => below.push(chunk));
  const client = tlsConnect({ socket: below, rejectUnauthorized: false });
  await new Promise((resolve) => client.write('one\ntwo\n', resolve));
  expect(splitRecords(Buffer.concat(flights.slice(1))).length).toBeGreaterThanOrEqual(3);
  raw.write(Buffer.concat(flights.slice(1)));
  leave(raw);
  expect(await handler.result).toEqual(['one', 'two', end]);
});

test('TLS 1.2 refuses to renegotiate, in either role', async () => {
  const handler = captured(linesAndEnd);
  const client = await hold((await serveDirect({}, handler)).port, secure({ maxVersion: 'TLSv1.2' }));
  client.renegotiate({}, () => {});
  expect(await handler.result).toEqual(['ERR_CONNECTION_CLOSED ERR_TLS_RECORD']);
  await expect.poll(() => client.failure?.code).toMatch(/NO_RENEGOTIATION/);
  const { accepted, dial } = await nodeServer({ maxVersion: 'TLSv1.2' });
  const connection = await dial();
  (await accepted).renegotiate({}, () => {});
  expect((await connection.closed).message).toMatch(/a request to renegotiate/);
});

test("OpenSSL's KeyUpdate is followed, and answered if it asks for that", async (context) => {
  needs(context, 'openssl');
  const { port } = await serveDirect();
  const client = launch('openssl', ['s_client', '-connect', `127.0.0.1:${port}`, '-msg']);
  const updates = (arrow) =>
    client.stdout.split('\n').filter((line) => line.startsWith(arrow) && line.includes('KeyUpdate')).length;
  for (const [index, command] of ['k', 'K', 'K'].entries()) {
    client.child.stdin.write(`${command}\n`);
    await expect.poll(() => client.stderr.split('KEYUPDATE').length).toBe(index + 2);
    client.child.stdin.write(`line ${index}\n`);
    await expect.poll(() => client.stdout).toMatch(`line ${index}\n`);
    expect([updates('>>>'), updates('<<<')]).toEqual([index + 1, index]);
  }
});

test('connect() checks the server as it does with node:tls, and startTls() is direct at both ends', async () => {
  const { port, options } = await serveDirect({ port: '127.0.0.1:0' }, async (client) => {
    client.write('go\n');
    await client.startTls();
    client.write(`${isDirect(client)}\n`);
  });
  const startTls = async (sslCaFile) => {
    await using connection = await connect(`127.0.0.1:${port}`, { ...DIRECT, sslCaFile });
    await connection.readLine();
    await connection.startTls();
    return [
      isDirect(connection),
      await connection.readLine(),
      connection.tls.getPeerCertificate().subject.CN,
    ];
  };
  expect(await startTls(options.sslCertFile)).toEqual([true, 'true', 'localhost']);
  await expect(startTls(undefined)).rejects.toMatchObject({ code: 'ERR_TLS_HANDSHAKE' });
});

test('startTls() fails at once if the peer has ended its input', async () => {
  const handler = captured(async (client) => {
    await client.read();
    await client.startTls();
  });
  (await hold((await serveDirect({ port: '127.0.0.1:0', sslHandshakeTimeout: 0 }, handler)).port)).end();
  expect(await handler.result).toMatchObject({ code: 'ERR_TLS_HANDSHAKE' });
});

test('once a connection has closed, its keys are gone', async () => {
  const { accepted, dial } = await nodeServer();
  const connection = await dial();
  await accepted;
  expect(() => connection.tls.exportKeyingMaterial(0, 'label')).toThrow(/a length above 0/);
  connection.destroy();
  expect(() => connection.tls.exportKeyingMaterial(8, 'label')).toThrow(/keys have been wiped/);
});

describe('stream()', () => {
  test('is a socket with the unread input, the addresses, the session and a timeout', async () => {
    const handler = captured(async (client) => {
      await client.readLine();
      const stream = client.stream();
      await once(stream.setTimeout(20), 'timeout');
      stream.write('go\n');
      const facts = [
        stream instanceof Socket,
        stream.remotePort,
        stream.localAddress,
        stream.encrypted,
        stream.getProtocol(),
      ];
      return [String(Buffer.concat(await stream.toArray())), ...facts];
    });
    const client = await hold((await serveDirect({}, handler)).port, SECURE);
    const { localPort } = client;
    await client.ask('first\nunread');
    client.end('last');
    expect(await handler.result).toEqual(['unread\r\nlast', true, localPort, '127.0.0.1', true, 'TLSv1.3']);
  });

  test('carries bulk data with back-pressure, under a further TLS', async () => {
    const { cert, key } = await certificate(scratch());
    const { port } = await serveDirect({}, async (client) => {
      const inner = new TLSSocket(client.stream(), { isServer: true, cert, key });
      await once(inner.pipe(inner), 'close');
    });
    const outer = tlsConnect({ host: '127.0.0.1', port, ...SECURE.tls });
    await once(outer, 'secureConnect');
    const inner = tlsConnect({ socket: outer, ...SECURE.tls });
    const data = randomBytes(12_000_000);
    expect(Buffer.concat(await inner.end(data).toArray()).equals(data)).toBe(true);
  });

  test("gives an HTTP/2 request its client's address and certificate", async () => {
    const { cert, key, options } = await certificate(scratch(), 'someone');
    const answer = ({ socket }, response) =>
      response.end(`${socket.remoteAddress} ${socket.getPeerCertificate().subject.CN}`);
    const settings = await withDirectTls({
      sslVerifyMode: 'require',
      sslCaFile: options.sslCertFile,
      logLevel: 0,
    });
    const server = await createServer(settings, httpHandler(http2.createSecureServer({}, answer))).start();
    onTestFinished(() => server.stop({ timeout: 0 }));
    const session = http2.connect(`https://127.0.0.1:${server.listeners[0].port}`, {
      cert,
      key,
      ...SECURE.tls,
    });
    expect(String(await session.request().toArray())).toBe('127.0.0.1 someone');
    session.destroy();
  });
});

describe('node:tls serves instead', () => {
  test('for another cipher suite, and the log says so', async () => {
    const handler = captured(async (client) => {
      for await (const chunk of client) await client.write(chunk);
      return client.tls instanceof TLSSocket;
    });
    const server = await serveDirect({}, handler);
    const client = await hold(server.port, { ...secure(CBC), allowHalfOpen: true });
    const data = 'x'.repeat(9_000_000);
    expect([(await client.end(data).rest()).length, await handler.result]).toEqual([data.length, true]);
    expect(server.records.at(-1).msg).toMatch(/stays on node:tls.*ECDHE-ECDSA-AES128-SHA256 in TLSv1.2/);
  });

  test('for connect(), with a warning', async () => {
    const { accepted, dial } = await nodeServer(CBC);
    const [[warning], connection] = await Promise.all([once(process, 'warning'), dial()]);
    (await accepted).end('hello\n');
    expect([warning.code, isDirect(connection), await connection.readLine()]).toEqual([
      'PORTWRIGHT_TLS_FALLBACK',
      false,
      'hello',
    ]);
    connection.destroy();
  });

  test.each([
    [
      'reports no keys',
      `const { emit } = tls.TLSSocket.prototype;
       tls.TLSSocket.prototype.emit = function (name, ...rest) { return name !== 'keylog' && emit.call(this, name, ...rest); };`,
      /self-test \(OpenSSL did not report its/,
    ],
    [
      'has a cipher that takes any tag',
      `const koffi = createRequire(realpathSync('node_modules/portwright/package.json'))('koffi');
       const { load } = koffi;
       koffi.load = (path, library = load(path)) => ({ func: (text) => (text.includes('EVP_CipherFinal') ? (...args) => library.func(text)(...args) || 1 : library.func(text)) });`,
      /self-test \(AES-128-GCM gives wrong results/,
    ],
  ])('if this Node %s, after a warning at the start', async (_, sabotage, warning) => {
    const prelude = `import tls from 'node:tls'; import { createRequire } from 'node:module'; import { realpathSync } from 'node:fs'; ${sabotage}`;
    const members = `processRequest(client) { client.write((client.tls instanceof tls.TLSSocket) + '\\n'); }`;
    const daemon = await Daemon.start(app('v', await withDirectTls(), members, prelude));
    await expect.poll(() => daemon.log).toMatch(warning);
    expect(await ask(daemon.port, '', SECURE)).toBe('true');
  });

  test("if sslRecordLayer is a subclass's own option", async () => {
    class Mine extends Server {
      static options = { sslRecordLayer: option.string({ help: 'Something else.' }) };
    }
    const handler = captured(isDirect);
    const server = await Object.assign(new Mine(await withDirectTls({ logLevel: 0 })), handler).start();
    onTestFinished(() => server.stop({ timeout: 0 }));
    await hold(server.listeners[0].port, SECURE);
    expect(await handler.result).toBe(false);
  });
});

test('connect() can use it after a chroot', async (context) => {
  needs(context, 'root');
  const { port } = await serveDirect();
  const members = `async processRequest(client) {
    const backend = await connect('127.0.0.1:${port}/tls', { sslRecordLayer: 'direct', tls: { rejectUnauthorized: false } });
    client.write(backend.tls.constructor.name + ' ' + backend.stream().encrypted + '\\n');
  }`;
  const daemon = await Daemon.start(
    app('v', { chroot: scratch(), user: 'nobody' }, members, "import { connect } from 'portwright';"),
  );
  expect(await ask(daemon.port, '')).toBe('Object true');
});

test('short writes that fill the socket arrive once, and in order', async () => {
  const handler = captured(async (client) => {
    let text = '';
    for (let count = 0; !client.congested; count++) {
      text += `${count}`.padEnd(3000);
      client.write(text.slice(-3000));
      await new Promise(setImmediate);
    }
    return text;
  });
  const client = (await hold((await serveDirect({}, handler)).port, SECURE)).pause();
  const text = await handler.result;
  expect((await client.resume().rest()) === text).toBe(true);
});

test("Node's --tls-keylog still gets its lines", async () => {
  const file = `${scratch()}/keys`;
  const daemon = await Daemon.start(app('v', await withDirectTls()), {
    env: { NODE_OPTIONS: `--tls-keylog=${file}` },
  });
  await ask(daemon.port, 'x', SECURE);
  await expect.poll(() => readFileSync(file, 'latin1')).toMatch(/^(\w+ [\da-f]+ [\da-f]+\n)+$/);
});
