/** With the direct record layer, a TLS connection moves whole, and its old worker leaves. */
import { randomBytes } from 'node:crypto';
import { once } from 'node:events';
import { closeSync, openSync, readFileSync, readSync } from 'node:fs';
import { connect as tlsConnect } from 'node:tls';
import { Server } from 'portwright';
import { testServer } from 'portwright/testing';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { internalLink, receivedBytes } from '../../packages/core/src/connection/control.ts';
import {
  ConnectionExport,
  ConnectionImport,
  movedError,
} from '../../packages/core/src/connection/handover.ts';
import { duplicate } from '../../packages/core/src/sys/socket.ts';
import { preset } from '../../packages/preset/src/preset.ts';
import { directImporter } from '../../packages/proto-tls/src/direct-loader.ts';
import { hold, talker } from '../support/clients.ts';
import { Daemon } from '../support/daemon.ts';
import { CBC, CIPHERS, DIRECT, tappedClient, VERSIONS, withDirectTls } from '../support/direct-tls.ts';
import { serve } from '../support/embedded.ts';
import { certificate, scratch } from '../support/files.ts';
import { drainInto, intercept, startServer } from '../support/linked-servers.ts';
import { crowd, evaluating, movable, reloadMoving, SECURE, versionsOf } from '../support/movable.ts';
import { needs } from '../support/needs.ts';
import { childrenOf } from '../support/processes.ts';
import { install, RELEASE_WITH_MOVES, startRelease } from '../support/release.ts';
import { ReferenceKey, TYPE } from '../support/tls-records.ts';
import { wsClient } from '../support/websocket.ts';

/** For a client with the first of the ciphers. */
function keyOf(client, side, sequence) {
  const suite = { version: 'TLSv1.3', algorithm: 'AES-128-GCM', hash: 'sha256' };
  return new ReferenceKey(suite, client.secret(`${side}_TRAFFIC_SECRET_0`), sequence);
}

const workersLeft = (daemon, count) => expect.poll(() => childrenOf(daemon.pid)).toHaveLength(count);

test('busy clients of every cipher go through reloads, and no worker is left behind', async () => {
  const { cert, key, options: ca } = await certificate(scratch(), 'someone');
  const options = await withDirectTls({
    workers: 2,
    sslAlpn: 'mine',
    sslVerifyMode: 'optional',
    sslCaFile: ca.sslCertFile,
  });
  const source = (version) => evaluating(version, options);
  const daemon = await Daemon.start(source('v0'));
  const tls = { ...SECURE.tls, cert, key, servername: 'localhost', ALPNProtocols: ['mine'] };
  const clients = await Promise.all(
    CIPHERS.map((cipher) => hold(daemon.port, { tls: { ...tls, ...cipher } })),
  );
  let busy = true;
  const talking = clients.map(async (client) => {
    for (let count = 1; busy; count++)
      expect(await client.ask('++state.count')).toMatch(new RegExp(`^v\\d ${count}$`));
  });
  for (const version of ['v1', 'v2', 'v3']) {
    await daemon.reloadQuietly(source(version));
    await workersLeft(daemon, 2);
  }
  busy = false;
  await Promise.all(talking);
  const facts = `(({ tls }) => [tls.servername, tls.alpnProtocol, tls.authorized, tls.getPeerCertificate().subject.CN, tls.getCipher().name, tls.exportKeyingMaterial(9, 'x').toString('hex'), client.sockopt('SO_DOMAIN')])(client)`;
  const AF_INET = 2;
  for (const [index, client] of clients.entries()) {
    const expected = [
      'localhost',
      'mine',
      true,
      'someone',
      CIPHERS[index].ciphers,
      client.exportKeyingMaterial(9, 'x').toString('hex'),
      AF_INET,
    ];
    expect(await client.ask(facts)).toBe(`v3 ${JSON.stringify(expected)}`);
  }
  expect([(await daemon.status()).moved, await daemon.losses()]).toEqual([18, {}]);
  expect(daemon.log).not.toMatch('sslRecordLayer');
});

describe.each(VERSIONS)('in %s', (maxVersion) => {
  async function linked(commands) {
    const options = await withDirectTls();
    const [old, next] = [
      await startServer('old', commands, options),
      await startServer('new', commands, options),
    ];
    const client = await tappedClient(old.port, { maxVersion });
    await client.ask('x');
    return { old, next, client, move: () => drainInto(old, next).quiet() };
  }

  test('half a record moves along', async () => {
    const { client, move } = await linked();
    const [whole, cut] = await client.recordsOf('whole\n', 'cut in two\n');
    client.raw.write(Buffer.concat([whole, cut.subarray(0, 9)]));
    expect(await client.line()).toBe('old whole');
    await move();
    client.raw.write(cut.subarray(9));
    expect(await client.line()).toBe('new cut in two');
  });

  test.each([false, true])('sealed and unsealed output moves along, with its end: %s', async (ends) => {
    const [data, written] = [randomBytes(12_000_000), vi.fn()];
    const big = (connection) => {
      connection.fullDuplex = true;
      connection.write(data);
      if (ends) connection.end();
      written();
    };
    const { old, client, move } = await linked({ big });
    client.pause().write('big\n');
    await expect.poll(() => written).toHaveBeenCalled();
    await move();
    expect(old.lifecycle.services.counters.connectionsMoved).toBe(1);
    expect((await client.resume().bytes(data.length)) === data.toString('latin1')).toBe(true);
    expect([await client.line(), await client.ask('x'), client.failure]).toEqual(
      ends ? [null, null, undefined] : ['old big', 'new x', undefined],
    );
  });
});

test('half a KeyUpdate moves along, and so does the answer that is owed', async () => {
  const options = await withDirectTls();
  const servers = [];
  for (const name of ['a', 'b', 'c']) servers.push(await startServer(name, {}, options));
  const client = await tappedClient(servers[0].port, CIPHERS[0]);
  expect(await client.ask('x')).toBe('a x');
  const key = keyOf(client, 'CLIENT', 1);
  client.raw.write(Buffer.concat([key.seal(23, 'y\n'), key.seal(22, [24, 0])]));
  expect(await client.line()).toBe('a y');
  await drainInto(servers[0], servers[1]).quiet();
  const rest = key.seal(22, [0, 1, 1]);
  key.update();
  client.raw.write(Buffer.concat([rest, key.seal(23, 'z')]));
  await expect.poll(() => servers[1].lifecycle.services.counters.bytesReceived).toBe(1);
  await drainInto(servers[1], servers[2]).quiet();
  client.received.length = 0;
  client.raw.write(key.seal(23, '\n'));
  expect(await client.line()).toBe('c z');
  const [KEY_UPDATE, LINE] = [5 + 5 + 17, 5 + 4 + 17];
  expect(Buffer.concat(client.received)).toHaveLength(KEY_UPDATE + LINE);
});

test('a record that was read in the turn of the export is not left behind', async () => {
  let [other, seen] = [];
  const commands = {
    other: (connection) => {
      other = connection;
    },
    settle() {
      const outgoing = new ConnectionExport(other, {});
      seen = [receivedBytes(other), outgoing.settle(), receivedBytes(other)];
      outgoing.cancel();
    },
  };
  const { port } = await startServer('v', commands, await withDirectTls());
  const [first, second] = [await tappedClient(port), await tappedClient(port)];
  await second.ask('other');
  // After a long chunk, its handler runs before the turn's next chunk is delivered.
  const records = [await first.recordsOf(`settle\n${'x'.repeat(600)}`), await second.recordsOf('abc')];
  await new Promise((resolve) => setImmediate(setImmediate, resolve));
  for (const [index, { raw }] of [first, second].entries()) raw.write(records[index][0]);
  await first.line();
  expect(seen).toEqual([7, true, 10]);
});

test('the next owner hears of a close_notify again, though no FIN has followed it', async () => {
  const reads = [];
  const again = async (connection) => {
    reads.push(await connection.read());
    const outgoing = new ConnectionExport(connection, {});
    const copies = outgoing.descriptors.map((fd) => duplicate(fd));
    const parcels = outgoing
      .commit(Buffer.alloc(0), movedError())
      .parcels.map((one) => ({ ...one, descriptors: copies.splice(0, one.descriptors.length) }));
    await directImporter.isUsable();
    await using next = internalLink(new ConnectionImport(parcels, preset.importers).transport);
    reads.push(await next.read());
  };
  const client = await tappedClient(
    (await startServer('v', { again }, await withDirectTls())).port,
    CIPHERS[0],
  );
  const key = keyOf(client, 'CLIENT');
  client.raw.write(Buffer.concat([key.seal(TYPE.data, 'again\n'), key.seal(TYPE.alert, [1, 0])]));
  await expect.poll(() => reads).toEqual([null, null]);
});

test('a wrapper moves both of its TLS connections, also after one side has ended', async () => {
  const options = await withDirectTls();
  let [backend, input] = [];
  const server = await serve(options, async (client) => {
    backend = client;
    input = [await client.readLine(), await client.readLine()];
    await client.closed;
  });
  const { port: _, ...files } = options;
  const settings = {
    ...files,
    listenPort: '127.0.0.1:0/tls',
    destPort: `127.0.0.1:${server.port}/tls`,
    destCaFile: files.sslCertFile,
    reloadProbation: 0,
  };
  const daemon = await Daemon.start(
    `import { ProtoWrap } from 'portwright'; await new ProtoWrap(${JSON.stringify(settings)}).run();`,
  );
  const client = await tappedClient(daemon.port, CIPHERS[0]);
  client.write('fir');
  await expect.poll(() => backend).toBeDefined();
  await reloadMoving(daemon, 1);
  // With no FIN behind it, only the record layer knows that the input has ended.
  const key = keyOf(client, 'CLIENT', 1);
  client.raw.write(Buffer.concat([key.seal(TYPE.data, 'st\n'), key.seal(TYPE.alert, [1, 0])]));
  await expect.poll(() => input).toEqual(['first', null]);
  await reloadMoving(daemon, 1);
  await workersLeft(daemon, 1);
  backend.end('last\n');
  expect(await client.rest()).toBe('last\n');
  await expect.poll(async () => (await daemon.status()).workers[0].connections).toBe(0);
});

test('wss, startTls() behind a PROXY header, subscriptions, and a backend that starts TLS after its move', async () => {
  const options = await withDirectTls({
    port: ['127.0.0.1:0/wss', { port: '127.0.0.1:0', proxyProtocol: true, proxyFrom: '127.0.0.1' }],
  });
  const backend = await serve({ ...options, port: '127.0.0.1:0' }, async (client) => {
    await client.startTls();
    for await (const line of client.lines()) client.write(`${line}\n`);
  });
  const source = (version) => `import { connect } from 'portwright'; ${evaluating(version, options)}`;
  const daemon = await Daemon.start(source('v1'));
  const socket = await wsClient(`wss://127.0.0.1:${daemon.port}`, SECURE.tls);
  await socket.ask("this.cluster.subscribe('room', client)\n");
  const raw = await hold(daemon.listeners[1].port);
  await raw.ask("PROXY TCP4 192.0.2.1 192.0.2.2 1 2\r\nclient.write('go\\n') && client.startTls()");
  const client = talker(tlsConnect({ socket: raw, ...SECURE.tls }));
  await client.line();
  const dialling = JSON.stringify({ ...DIRECT, sslCaFile: options.sslCertFile });
  await client.ask(
    `connect('127.0.0.1:${backend.port}', ${dialling}).then((one) => void (state.backend = one))`,
  );
  expect(await daemon.reloadQuietly(source('v2'))).toMatchObject({ moved: 2 });
  await client.ask('state.backend.startTls()');
  expect(await daemon.reloadQuietly(source('v3'))).toMatchObject({ moved: 2 });
  await workersLeft(daemon, 1);
  expect(await client.ask("state.backend.write(client.peerAddr + '\\n') && state.backend.readLine()")).toBe(
    'v3 "192.0.2.1"',
  );
  client.write("this.cluster.publish('room', 'news')\n");
  expect(await socket.next()).toBe('news');
});

test('another suite is relayed, the node engine is not, status says so, and the log names the option once', async () => {
  const options = await withDirectTls({
    port: ['127.0.0.1:0/tls', { port: '127.0.0.2:0/tls', sslRecordLayer: 'node' }],
  });
  const daemon = await Daemon.start(movable('v1', options));
  const clients = [
    ...(await crowd(daemon.port, 1, 'x', { tls: { ...SECURE.tls, ...CBC } })),
    ...(await crowd(daemon.port, 1, 'x', SECURE)),
  ];
  await daemon.reloadQuietly(movable('v2', { ...options, engine: 'node' }));
  clients.push(...(await crowd(daemon.port, 1, 'x', SECURE)));
  await daemon.reloadQuietly(movable('v3', options));
  await workersLeft(daemon, 2);
  expect(await versionsOf(clients)).toEqual(['v3', 'v3', 'v3']);
  expect((await daemon.status()).workers.flatMap(({ relayed }) => relayed ?? [])).toEqual([1]);
  expect((await daemon.cli('status')).stdout).toMatch(
    /node:tls has served in place of the direct record layer: 1\./,
  );
  expect(daemon.log.match(/With sslRecordLayer: 'direct'/g)).toHaveLength(1);
});

test('connections move on after the option has been turned off', async () => {
  const options = await withDirectTls();
  const daemon = await Daemon.start(movable('v1', options));
  const clients = await crowd(daemon.port, 2, 'x', SECURE);
  await daemon.reloadQuietly(movable('v2', { ...options, sslRecordLayer: 'node' }));
  await workersLeft(daemon, 1);
  expect(await versionsOf(clients)).toEqual(['v2', 'v2']);
});

test('under a released supervisor it moves, and stays while the workers are of that release', async (context) => {
  const options = await withDirectTls();
  const { sslRecordLayer: _, ...older } = options;
  const daemon = await startRelease(context, RELEASE_WITH_MOVES, older);
  await daemon.reloadQuietly(movable('v1', older));
  await crowd(daemon.port, 1, 'x', SECURE);
  await daemon.reloadQuietly(movable('v2', options));
  await expect.poll(() => daemon.log).toMatch("With sslRecordLayer: 'direct'");
  const clients = await crowd(daemon.port, 2, 'x', SECURE);
  install(context, daemon.directory, RELEASE_WITH_MOVES);
  expect(await daemon.reloadQuietly(movable('v3', older))).toMatchObject({ moved: 1 });
  expect(await versionsOf(clients)).toEqual(['v2', 'v2']);
  install(context, daemon.directory, 'today');
  await daemon.reloadQuietly(movable('v4', options));
  await expect.poll(() => versionsOf(clients)).toEqual(['v4', 'v4']);
});

describe('a fault in the move', () => {
  async function linked() {
    const options = await withDirectTls();
    const [old, next] = [await startServer('old', {}, options), await startServer('new', {}, options)];
    const client = await tappedClient(old.port);
    await client.ask('x');
    client.received.length = 0;
    return { old, next, client };
  }

  test('a worker whose record layer does not work is never sent the socket', async () => {
    const { old, next, client } = await linked();
    const usable = vi.spyOn(directImporter, 'isUsable').mockResolvedValue(false);
    onTestFinished(() => usable.mockRestore());
    let sent;
    const mover = drainInto(old, next, {
      prepare: ({ sending }) => (sent = vi.spyOn(sending, 'sendDescriptors')),
    });
    await mover.quiet();
    expect([await client.ask('x'), mover.report.staying, sent.mock.calls]).toEqual([
      'old x',
      { format: 1 },
      [],
    ]);
  });

  test('a commit holds no key, and if it is lost the socket closes without another byte', async () => {
    const { old, next, client } = await linked();
    let commit;
    const prepare = ({ sending }) =>
      intercept(sending, (message) => {
        if (message.type !== 'commit') return message;
        commit = message;
        sending.close();
      });
    const ended = once(client.raw, 'end');
    drainInto(old, next, { prepare });
    await ended;
    expect(client.received).toEqual([]);
    const { parcels } = commit.records[0];
    expect(Object.keys(parcels[1].state).sort()).toEqual(['details', 'records', 'unopened', 'unsent']);
    await expect.poll(() => old.lifecycle.services.counters.lostByMove).toBe(1);
  });
});

/** Returns which of the secrets are in a process's writable memory, as bytes or as hex. */
function secretsIn(pid, secrets) {
  const fd = openSync(`/proc/${pid}/mem`);
  const [found, block] = [new Set(), Buffer.alloc(2 ** 22)];
  for (const [, from, to] of readFileSync(`/proc/${pid}/maps`, 'latin1').matchAll(/^(\w+)-(\w+) rw-p/gm)) {
    for (let at = BigInt(`0x${from}`), end = BigInt(`0x${to}`); at < end; at += BigInt(block.length - 4096)) {
      const bytes = block.subarray(0, readSync(fd, block, 0, Math.min(Number(end - at), block.length), at));
      for (const [name, secret] of Object.entries(secrets))
        if (bytes.includes(secret) || bytes.includes(secret.toString('hex'))) found.add(name);
    }
  }
  closeSync(fd);
  return [...found].sort();
}

test('the keys are never in the supervisor, and leave no copy in a worker that has closed or passed on their connection', async (context) => {
  needs(context, 'root');
  const options = await withDirectTls();
  const daemon = await Daemon.start(movable('v1', options));
  const clients = [await tappedClient(daemon.port, CIPHERS[0]), await tappedClient(daemon.port, CIPHERS[0])];
  const [closing, moving] = clients.map((client) => {
    const [read, write] = [keyOf(client, 'CLIENT'), keyOf(client, 'SERVER')];
    return {
      readSecret: read.secret,
      readKey: read.key,
      writeSecret: write.secret,
      writeKey: write.key,
      exporter: client.secret('EXPORTER_SECRET'),
    };
  });
  await versionsOf(clients);
  // OpenSSL reports the secrets to the first worker in hex.
  const lines = { line: Buffer.from(moving.writeSecret.toString('hex')) };
  expect(secretsIn((await daemon.workers())[0], lines)).toEqual([]);
  await daemon.reloadQuietly(movable('v2', options));
  const [worker] = await daemon.workers();
  // This client keeps the worker alive after the next reload.
  await crowd(daemon.port, 1, 'pin', SECURE);
  expect([await versionsOf(clients), secretsIn(worker, closing)]).toEqual([
    ['v2', 'v2'],
    Object.keys(closing).sort(),
  ]);
  await clients[0].end().rest();
  expect(await daemon.reloadQuietly(movable('v3', options))).toMatchObject({ moved: 1 });
  for (const secrets of [closing, moving])
    expect([secretsIn(worker, secrets), secretsIn(daemon.pid, secrets)]).toEqual([[], []]);
  const shown = daemon.log + JSON.stringify(await daemon.status());
  expect(
    Object.values(moving).filter((secret) =>
      ['hex', 'base64'].some((form) => shown.includes(secret.toString(form))),
    ),
  ).toEqual([]);
});

test('testServer moves a connection that has started direct TLS', async () => {
  class Counter extends Server {
    async processRequest(client) {
      await client.startTls();
      await this.resumeRequest(client, 0);
    }
    async resumeRequest(client, moves) {
      client.resumeState = moves + 1;
      for await (const line of client.lines())
        client.write(`${moves} ${client.tls.exportKeyingMaterial(4, line).length}\n`);
    }
  }
  await using server = await testServer(Counter, await withDirectTls());
  const client = await server.connect();
  await client.startTls();
  const ask = () => client.write('label\n') && client.readLine();
  expect([await ask(), await server.reload(), await ask()]).toEqual(['0 4', undefined, '1 4']);
});
