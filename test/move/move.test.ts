import { join } from 'node:path';
import { connect as tlsConnect } from 'node:tls';
import { Server } from 'portwright';
import { testServer } from 'portwright/testing';
import { describe, expect, test } from 'vitest';
import { hold, talker } from '../support/clients.ts';
import { hubOptions, SHARED_HUBS } from '../support/cluster.ts';
import { Daemon } from '../support/daemon.ts';
import { certificate, put, scratch } from '../support/files.ts';
import { crowd, movable, versionsOf } from '../support/movable.ts';
import { alive, childrenOf, descriptorCount, portwright } from '../support/processes.ts';
import { FIRST_RELEASE, startRelease } from '../support/release.ts';

test.each(['tcp', 'unix', 'proxy', 'tls', 'starttls'])(
  'a %s client moves twice, in mid-line, with all that is known of it',
  async (kind) => {
    const directory = scratch();
    const { cert, key, options: files } = await certificate(directory);
    const port = {
      port: { unix: join(directory, 's'), tls: '127.0.0.1:0/tls' }[kind] ?? '127.0.0.1:0',
      name: 'front',
    };
    const options = {
      port,
      ...files,
      sslCaFile: files.sslCertFile,
      sslVerifyMode: 'optional',
      drainTimeout: 1,
      ...(kind === 'proxy' && { proxyProtocol: true, proxyFrom: '127.0.0.1' }),
    };
    const daemon = await Daemon.start(movable('v1', options), { directory });
    const tls = { cert, key, ca: cert, servername: 'localhost' };
    let client = await hold(daemon.port, kind === 'tls' ? { tls } : {});
    if (kind === 'proxy') client.write('PROXY TCP4 192.0.2.1 192.0.2.2 11 22\r\n');
    expect(await client.ask(kind === 'starttls' ? 'starttls' : 'hi')).toMatch(/^(go|v1 1 hi)$/);
    if (kind === 'starttls') {
      client = talker(tlsConnect({ socket: client, ...tls }));
      await client.line();
    }
    await client.ask('timeout');
    const who = (await client.ask('who')).slice('v1 3 '.length);
    const [first] = await daemon.workers();
    for (const [index, version] of ['v2', 'v3'].entries()) {
      client.write('wh');
      expect(
        await daemon.reloadQuietly(movable(version, { ...options, cidrDeny: '0.0.0.0/0' })),
      ).toMatchObject({ moved: 1 });
      expect(await client.ask('o')).toBe(`${version} ${4 + index} ${who}`);
    }
    const states = async () =>
      (await daemon.status()).workers.map(({ state, deadline }) => `${state}${deadline ?? ''}`);
    await expect.poll(states).toEqual(kind.endsWith('tls') ? ['relaying', 'serving'] : ['serving']);
    expect((await client.ask('big')).length).toBeGreaterThan(8e6);
    client.end();
    expect(await client.rest()).toBe('');
    await expect.poll(() => alive(first)).toBe(false);
    await expect.poll(() => daemon.program.stdout).toBe('accept\nend\n');
  },
);

test.each(['tcp', 'tls'])(
  'unsent output and unread input of a half-closed %s client go along',
  async (proto) => {
    const directory = scratch();
    const options = { port: `127.0.0.1:0/${proto}`, ...(await certificate(directory)).options };
    const daemon = await Daemon.start(movable('v1', options), { directory });
    const client = await hold(daemon.port, {
      allowHalfOpen: true,
      ...(proto === 'tls' && { tls: { rejectUnauthorized: false } }),
    });
    await client.ask('hi');
    client.pause().end('big\nbig\nbig\nlast');
    await expect.poll(async () => (await daemon.command('connections')).clients[0].unsent).toBeGreaterThan(0);
    expect(await daemon.reloadQuietly(movable('v2', options))).toMatchObject({ moved: 1 });
    client.resume();
    const lines = (await client.rest()).split('\n').map((line) => line.replace(/x+/, ({ length }) => length));
    expect(lines).toEqual([
      expect.stringMatching(/ 2 8000000$/),
      expect.stringMatching(/ 3 8000000$/),
      'v2 4 8000000',
      'v2 5 last',
      '',
    ]);
  },
);

test.each([2, 7])('a client moves %i bytes into a frame', async (cut) => {
  const source = (version) =>
    movable(
      version,
      {},
      `async talk(client, state) {
        client.resumeState = state;
        for await (const message of client.frames(codecs.length())) client.write('${version} ' + message + '\\n');
      }`,
    );
  const daemon = await Daemon.start(source('v1'));
  const client = await hold(daemon.port);
  const frame = '\0\0\0\x05hello';
  client.write(frame + frame.slice(0, cut));
  expect(await client.line()).toBe('v1 hello');
  expect(await daemon.reloadQuietly(source('v2'))).toMatchObject({ moved: 1 });
  client.end(frame.slice(cut) + frame);
  expect(await client.rest()).toBe('v2 hello\nv2 hello\n');
});

test('a connection that is read as a stream drains', async () => {
  const piping = `talk(client, state) {
    client.resumeState = state;
    client.stream().pipe(client.stream());
    return client.closed;
  }`;
  const daemon = await Daemon.start(movable('v1', {}, piping));
  const [client] = await crowd(daemon.port, 1);
  await daemon.reloadQuietly(movable('v2'));
  expect((await daemon.status()).workers[0]).toMatchObject({ state: 'draining', staying: { stream: 1 } });
  expect(await client.ask('x')).toBe('x');
});

test('a stop reaches a TLS client through its relay, with its last output', async () => {
  const directory = scratch();
  const options = { port: '127.0.0.1:0/tls', ...(await certificate(directory)).options };
  const daemon = await Daemon.start(movable('v1', options), { directory });
  const client = await hold(daemon.port, { allowHalfOpen: true, tls: { rejectUnauthorized: false } });
  await client.ask('hi');
  const leaving = `resumeRequest(client) { return new Promise((resolve) => client.onDrain(() => resolve(client.end('bye')))); }`;
  await daemon.reloadQuietly(movable('v2', options, leaving));
  daemon.signal('SIGTERM');
  expect([await client.rest(), await daemon.exited]).toEqual(['bye', 0]);
});

test('a handler that always has input waiting moves at its next read', async () => {
  const daemon = await Daemon.start(movable('v1'));
  const client = await hold(daemon.port);
  client.write('slow\n'.repeat(20_000));
  await client.line();
  await daemon.reload(movable('v2'));
  let [count, line] = [1, ''];
  do {
    line = await client.line();
    expect(line.slice(3)).toBe(`${++count} slow`);
  } while (line.startsWith('v1'));
});

test.for(SHARED_HUBS)(
  'with the %s hub, talking subscribers lose no message and keep their order',
  { tags: 'slow' },
  async (kind, context) => {
    const hub = await hubOptions(context, kind);
    const options = { workers: 2, limitScope: 'server', maxConnectionsPerIp: 13, ...hub };
    const daemon = await Daemon.start(movable('v0', options));
    const clients = await crowd(daemon.port, 12);
    await Promise.all(clients.map((client) => client.ask('join')));
    let sent = 0;
    const talk = setInterval(
      () => sent < 20_000 && clients.map((client, index) => client.write(`say ${index}:${sent}\n`)) && sent++,
      5,
    );
    context.onTestFinished(() => clearInterval(talk));
    for (const version of ['v1', 'v2', 'v3'])
      expect(await daemon.reloadQuietly(movable(version, options))).toMatchObject({ moved: 12 });
    clearInterval(talk);
    const expected = clients.map(() => sent);
    for (const client of clients) {
      const next = clients.map(() => 0);
      for (let left = sent * (clients.length + 1); left > 0; left--) {
        const [, from, number] = /^> (\d+):(\d+)$/.exec(await client.line()) ?? [];
        if (from && Number(number) !== next[from]++) throw new Error(`${from}:${number} came out of turn`);
      }
      expect(next).toEqual(expected);
    }
    expect(await versionsOf(clients)).toEqual(clients.map(() => 'v3'));
    expect(await versionsOf([await hold(daemon.port)])).toEqual(['v3']);
    expect(await versionsOf([await hold(daemon.port)])).toEqual([undefined]);
  },
);

test('if resumeRequest throws, few are lost, reload says so, and a later reload moves the rest', async () => {
  const options = { workers: 4 };
  const daemon = await Daemon.start(movable('v1', options));
  const clients = await crowd(daemon.port, 400);
  put(daemon.directory, {
    'app.mjs': movable(
      'v2',
      options,
      `async resumeRequest() { await new Promise((resolve) => setTimeout(resolve, 50)); throw new Error('old state'); }`,
    ),
  });
  expect(await portwright(['reload', '--pid-file', join(daemon.directory, 'pid')])).toMatchObject({
    status: 1,
    stderr: expect.stringMatching(/resumeRequest threw.*old state/),
  });
  const stayed = (await versionsOf(clients)).filter((version) => version === 'v1').length;
  expect(stayed).toBeGreaterThanOrEqual(380);
  expect(await daemon.reloadQuietly(movable('v3', options))).toMatchObject({ moved: stayed });
  expect((await versionsOf(clients)).filter((version) => version === 'v3')).toHaveLength(stayed);
});

test('a reload that fails, at once or on probation, moves nothing', async () => {
  const daemon = await Daemon.start(movable('v1'));
  const clients = await crowd(daemon.port, 5);
  for (const source of [
    'syntax error',
    movable('v2', { reloadProbation: 20 }, 'preLoopHook() { setTimeout(() => process.exit(1), 700); }'),
  ])
    expect(await daemon.reload(source)).toMatch(/failed/);
  expect([await versionsOf(clients), (await daemon.status()).moved]).toEqual([clients.map(() => 'v1'), 0]);
});

test('connections that cannot move stay, and status says why', async () => {
  const port = ['kept', 'gone'].map((name) => ({ port: '127.0.0.1:0', name }));
  const daemon = await Daemon.start(movable('v1', { port }));
  const clients = [...(await crowd(daemon.port, 4)), ...(await crowd(daemon.listeners[1].port, 1))];
  for (const [index, verb] of ['pin', 'unclonable', 'huge'].entries()) await clients[index].ask(verb);
  expect(
    await daemon.reloadQuietly(movable('v2', { port: port[0] }, 'resumeRequest = undefined;')),
  ).toMatchObject({ moved: 0, staying: { pinned: 1, handler: 4 } });
  expect(await daemon.reloadQuietly(movable('v3', { port: port[0] }))).toMatchObject({
    moved: 1,
    staying: { pinned: 1, state: 2, listener: 1 },
  });
  expect(await versionsOf(clients)).toEqual(['v1', 'v1', 'v1', 'v3', 'v1']);
  expect(daemon.log.match(/cannot be copied.*/g).sort()).toEqual([
    expect.stringMatching(/could not be cloned/),
    expect.stringMatching(/limit is 1048576/),
  ]);
  const { stdout } = await portwright(['status', '--pid-file', join(daemon.directory, 'pid')]);
  expect(stdout).toMatch(
    /1 connections moved[\s\S]*draining +4 +in 3\d+ s +1 \(no resumeState\), 2 \(its state cannot be copied\), 1 \(its listener is gone\)/,
  );
});

test.each(['maxRequests', 'TTOU'])(
  'a worker that retires through %s hands its connections on',
  async (how) => {
    const daemon = await Daemon.start(movable('v1', how === 'TTOU' ? { workers: 2 } : { maxRequests: 20 }));
    const before = await daemon.workers();
    const clients = await crowd(daemon.port, 20);
    if (how === 'TTOU') daemon.signal('SIGTTOU');
    await expect.poll(() => before.every(alive)).toBe(false);
    expect(await Promise.all(clients.map((client) => client.ask('x')))).toEqual(clients.map(() => 'v1 2 x'));
  },
);

describe.each([1, 100])('when %i connections have moved', (count) => {
  test.each(['kill old', 'kill new', 'reload', 'stop'])(
    'after a %s, each is served by one process or closed',
    async (fault) => {
      const daemon = await Daemon.start(movable('v1', { stopTimeout: 0.3 }));
      const descriptors = descriptorCount(daemon.pid);
      const [clients, [old]] = [await crowd(daemon.port, 200), await daemon.workers()];
      const signal = {
        'kill old': `${old}, 'SIGKILL'`,
        'kill new': "process.pid, 'SIGKILL'",
        reload: "process.ppid, 'SIGHUP'",
        stop: "process.ppid, 'SIGTERM'",
      }[fault];
      const strike = `resumed = 0;
      resumeRequest(client, state) {
        const fs = process.getBuiltinModule('fs');
        if (++this.resumed === ${count} && !fs.existsSync('struck')) { fs.writeFileSync('struck', ''); process.kill(${signal}); }
        return this.talk(client, state);
      }`;
      await daemon.reload(movable('v2', { stopTimeout: 0.3 }, strike));
      await expect.poll(() => alive(old)).toBe(false);
      if (fault === 'stop') expect(await daemon.exited).toBe(0);
      const answers = await Promise.all(clients.map((client) => client.ask('x')));
      const served = answers.filter((answer) => answer !== null);
      expect(served).toEqual(served.map(() => 'v2 2 x'));
      expect(served.length).toBeGreaterThanOrEqual(
        { 'kill old': count, 'kill new': 200 - count - 16, reload: 200, stop: 0 }[fault],
      );
      if (fault === 'stop') return;
      await expect.poll(() => childrenOf(daemon.pid)).toHaveLength(1);
      await expect.poll(() => descriptorCount(daemon.pid)).toBeLessThanOrEqual(descriptors);
    },
  );
});

test('a frozen new worker costs a pause and no connection', async () => {
  const daemon = await Daemon.start(movable('v1'));
  const clients = await crowd(daemon.port, 3);
  const freeze = `get resumeRequest() { if (!this.froze) { this.froze = true; Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 2500); } return this.talk; }`;
  await daemon.reload(movable('v2', {}, freeze));
  await expect.poll(() => versionsOf(clients)).toEqual(['v2', 'v2', 'v2']);
});

test('testServer moves a connection, its subscription and a task that only pushes', async () => {
  const version = (name) =>
    class extends Server {
      async processRequest(client) {
        await this.cluster.subscribe('t', client);
        await this.resumeRequest(client, { next: 0 });
      }
      async resumeRequest(client, state) {
        client.resumeState = state;
        const timer = setInterval(() => client.write(`${name} ${state.next++}\n`), 1);
        await client.readWhile(() => true).finally(() => clearInterval(timer));
      }
    };
  const server = await testServer(version('old'));
  const client = await server.connect({ split: 1 });
  const lines = [await client.readLine()];
  await server.reload(version('new'));
  server.server.cluster.publish('t', 'published\n');
  for await (const line of client.lines()) if (lines.push(line) && line === 'published') break;
  expect(lines.slice(0, -1).map((line) => Number(line.slice(4)))).toEqual([
    ...Array(lines.length - 1).keys(),
  ]);
  expect([lines[0], await client.readLine()]).toEqual(['old 0', `new ${lines.length - 1}`]);
  await server.stop();
});

test.for([FIRST_RELEASE])('under a supervisor of %s, connections drain', async (commit, context) => {
  const daemon = await startRelease(context, commit);
  await daemon.reload(movable('v1'));
  const clients = await crowd(daemon.port, 1);
  await daemon.reload(movable('v2'));
  expect(await versionsOf([...clients, await hold(daemon.port)])).toEqual(['v1', 'v2']);
});
