/** Connections whose reads and writes are made in one call must still not notice each other. */

import { randomBytes } from 'node:crypto';
import { readdirSync, readFileSync } from 'node:fs';
import { codecs, ProtoWrap, socketPair } from 'portwright';
import { expect, onTestFinished, test } from 'vitest';
import { channelOf } from '../support/channel.ts';
import { hold } from '../support/clients.ts';
import { app, Daemon } from '../support/daemon.ts';
import { captured, serve } from '../support/embedded.ts';
import { certificate, scratch } from '../support/files.ts';
import { needs } from '../support/needs.ts';
import { descriptorCount, execute, launch } from '../support/processes.ts';

const RING = { PORTWRIGHT_IO_URING: undefined };

function pairs(count) {
  const made = Array.from({ length: count }, () => socketPair());
  onTestFinished(() => made.flat().forEach((end) => void end.destroy()));
  return made;
}

/** Ours has 32 entries. From Node 22 on, libuv has a larger one of its own. */
function hasRing(pid) {
  const about = (fd) => readFileSync(`/proc/${pid}/fdinfo/${fd}`, 'utf8');
  return readdirSync(`/proc/${pid}/fdinfo`).some((fd) => /^SqMask:\s+0x1f$/m.test(about(fd)));
}

/** All ask while the worker is stopped, so that it finds them ready together. */
async function askTogether(worker, clients, word) {
  process.kill(worker, 'SIGSTOP');
  const answers = Promise.all(clients.map((client, index) => client.ask(`${word}${index}`)));
  process.kill(worker, 'SIGCONT');
  expect(await answers).toEqual(clients.map((_, index) => `v ${worker} ${word}${index}`));
}

async function crowd(options, members) {
  const daemon = await Daemon.start(app('v', {}, members), options);
  const [worker] = await daemon.workers();
  const clients = await Promise.all(Array.from({ length: 40 }, () => hold(daemon.port)));
  await askTogether(worker, clients, 'first');
  return { worker, clients, port: daemon.port };
}

test("one connection's input can turn another into a stream, whose own input was read with it", async () => {
  const [[first, toFirst], [second, toSecond]] = pairs(2);
  // Read once, so that it is being watched.
  toSecond.write('x');
  await second.read();
  // One more look drops it from the kernel's list of the ready, where it would stand ahead of the first.
  await new Promise((resolve) => setImmediate(setImmediate, resolve));
  let stream;
  const turned = first.readWhile(() => {
    stream = second.stream();
    return false;
  });
  toFirst.write('go');
  toSecond.write('together, ');
  await turned;
  toSecond.end('then more');
  expect(String(Buffer.concat(await stream.toArray()))).toBe('together, then more');
});

test('a write that fails or blocks costs the others of its turn nothing', async () => {
  const [[broken, gone], ...others] = pairs(40);
  const data = others.map(() => randomBytes(600_000));
  gone.destroy();
  broken.write('x');
  // In pieces that are small enough to go with the others, and to nobody who reads yet.
  for (let at = 0; at < 600_000; at += 60_000) {
    for (const [index, [near]] of others.entries()) near.write(data[index].subarray(at, at + 60_000));
    await new Promise(setImmediate);
  }
  expect((await broken.closed).cause.code).toBe('EPIPE');
  const arrived = await Promise.all(others.map(([, far]) => far.read(600_000)));
  expect(arrived.map((bytes, index) => bytes.equals(data[index]))).not.toContain(false);
});

test("a peer's last words are read before our blocked output finds it gone", async () => {
  const [[near, far]] = pairs(1);
  near.write(Buffer.alloc(5_000_000));
  const line = near.readLine();
  far.end('too much\n');
  far.destroy();
  expect(await line).toBe('too much');
});

test('bytes that are given away after their write harm no other connection', async () => {
  const [[careless], [near, far]] = pairs(2);
  const bytes = new Uint8Array(10);
  careless.write(bytes);
  near.write('whole\n');
  structuredClone(bytes, { transfer: [bytes.buffer] });
  expect(await far.readLine()).toBe('whole');
});

test.each([
  ['a length rule', 'tcp', { maxLineLength: 100 }],
  ['a slow test', 'tcp', { testLine: () => new Promise((resolve) => setImmediate(resolve, true)) }],
  ['a TLS backend', 'tls', { maxLineLength: 100 }],
  ['TLS in front', 'tcp', { listenPort: '127.0.0.1:0/tls' }],
])("a wrapper with %s passes on each client's own bytes", async (_, proto, rules) => {
  const { options } = await certificate(scratch());
  const backend = await serve({ port: `127.0.0.1:0/${proto}`, ...options });
  const destPort = `127.0.0.1:${backend.port}/${proto}`;
  const trust = proto === 'tls' && { destCaFile: options.sslCertFile };
  const wrap = await serve({ destPort, ...trust, ...options, ...rules }, {}, ProtoWrap);
  const tls = rules.listenPort && { rejectUnauthorized: false };
  // More than one turn reads, so that the shared buffer is used again while earlier chunks are on their way.
  const clients = await Promise.all(Array.from({ length: 40 }, () => hold(wrap.port, { tls })));
  for (const size of [1, 30, 300]) {
    const texts = clients.map(() =>
      randomBytes(30 * size)
        .toString('hex')
        .replace(/.{60}/g, '$&\n'),
    );
    for (const [index, client] of clients.entries()) client.write(texts[index]);
    expect(await Promise.all(clients.map((client) => client.bytes(61 * size)))).toEqual(texts);
  }
});

test.each(['tcp', 'tls'])(
  'many %s clients each get their own frames back, round after round',
  async (proto) => {
    const codec = codecs.length();
    const { options } = await certificate(scratch());
    const server = await serve({ port: `127.0.0.1:0/${proto}`, ...options }, async (client) => {
      const kept = [];
      for await (const message of client.frames(codec))
        client.write(codec.encode(kept[kept.push(message) - 1]));
      client.write(Buffer.concat(kept.map(codec.encode)));
    });
    const tls = proto === 'tls' && { rejectUnauthorized: false };
    const clients = await Promise.all(
      Array.from({ length: 40 }, () => hold(server.port, { tls, allowHalfOpen: true })),
    );
    const all = clients.map(() => '');
    for (const count of [1, 2, 9, 100, 1, 100, 500, 3]) {
      const frames = () => Array.from({ length: count }, (_, index) => codec.encode(randomBytes(index % 90)));
      const texts = clients.map(() => Buffer.concat(frames()).toString('latin1'));
      for (const [index, client] of clients.entries()) {
        client.write(texts[index], 'latin1');
        all[index] += texts[index];
      }
      expect(await Promise.all(clients.map((client) => client.bytes(texts[0].length)))).toEqual(texts);
    }
    expect(await Promise.all(clients.map((client) => client.end().rest()))).toEqual(all);
  },
);

test('a busy TLS connection reads into the shared buffer, pauses, and becomes a stream with nothing lost', async () => {
  const { options } = await certificate(scratch());
  const { processRequest, result } = captured(async (client) => {
    for (let round = 0; round < 10; round++) client.write(`${await client.readLine()}\n`);
    const mode = Object.getOwnPropertySymbols(client.tls).find(
      ({ description }) => description === 'kBuffer',
    );
    const shares = Buffer.isBuffer(client.tls[mode]);
    await expect.poll(() => client.tls.isPaused()).toBe(true);
    const head = await client.read(300_000);
    return { shares, bytes: Buffer.concat([head, ...(await client.stream().toArray())]) };
  });
  const server = await serve({ port: '127.0.0.1:0/tls', ...options }, processRequest);
  const client = await hold(server.port, { tls: { rejectUnauthorized: false } });
  for (let round = 0; round < 10; round++) await client.ask('x');
  const sent = randomBytes(3_000_000);
  client.end(sent);
  const { shares, bytes } = await result;
  expect([shares, bytes.equals(sent)]).toEqual([true, true]);
});

test('clients that end together each get their last reply and a close, and leave no descriptor', async () => {
  const { worker, clients } = await crowd();
  const descriptors = () => descriptorCount(worker);
  const before = descriptors();
  process.kill(worker, 'SIGSTOP');
  await Promise.all(clients.map((client) => new Promise((resolve) => client.end('last\n', resolve))));
  process.kill(worker, 'SIGCONT');
  const rests = await Promise.all(clients.map((client) => client.rest()));
  expect(rests.map((rest) => rest.trim())).toEqual(clients.map(() => `v ${worker} last`));
  await expect.poll(descriptors).toBe(before - clients.length);
});

/** They connect in one turn, so a server in this process finds them all waiting. */
function connectTogether(count, port, options) {
  return Promise.all(Array.from({ length: count }, () => hold(port, options)));
}

/** The same for a worker, which finds them all waiting when it goes on. */
async function connectWhileStopped(worker, count, port) {
  process.kill(worker, 'SIGSTOP');
  const clients = await connectTogether(count, port);
  process.kill(worker, 'SIGCONT');
  return clients;
}

test.each(['127.0.0.1', '::1'])(
  'clients that connect together to %s keep their own addresses',
  async (host) => {
    const server = await serve({ port: `[${host}]:0` }, (client) =>
      client.write(`${client.peerAddr} ${client.peerPort}\n`),
    );
    const clients = await connectTogether(100, server.port, { host, allowHalfOpen: true });
    expect(await Promise.all(clients.map((client) => client.line()))).toEqual(
      clients.map(({ localPort }) => `${host} ${localPort}`),
    );
  },
);

test('clients that connect together stay in the kernel beyond maxConnections', async () => {
  const daemon = await Daemon.start(app('v', { maxConnections: 5 }));
  const [worker] = await daemon.workers();
  const before = descriptorCount(worker);
  const clients = await connectWhileStopped(worker, 20, daemon.port);
  await clients[0].ask('first');
  expect(descriptorCount(worker)).toBe(before + 5);
  const rests = await Promise.all(clients.map((client) => client.end('last\n').rest()));
  expect(rests).toEqual(clients.map(() => `v ${worker} last\n`));
});

test("clients that connect together stay in the kernel beyond the whole server's limit, but for 16", async () => {
  const daemon = await Daemon.start(app('v', { maxConnections: 30, limitScope: 'server' }));
  const holders = await connectTogether(30, daemon.port);
  await Promise.all(holders.map((client) => client.ask('placed')));
  await daemon.reload();
  const [worker] = await daemon.workers();
  const before = descriptorCount(worker);
  const clients = await connectWhileStopped(worker, 40, daemon.port);
  await expect.poll(() => descriptorCount(worker)).toBe(before + 16);
  for (const holder of holders) holder.end();
  const rests = await Promise.all(clients.map((client) => client.end('last\n').rest()));
  expect(rests).toEqual(clients.map(() => `v ${worker} last\n`));
});

test('clients that connect together give no worker more than its maxRequests', async () => {
  const daemon = await Daemon.start(app('v', { maxRequests: 7 }));
  const [worker] = await daemon.workers();
  const clients = await connectWhileStopped(worker, 20, daemon.port);
  const answers = await Promise.all(clients.map((client) => client.ask('x')));
  const shares = [...new Set(answers)].map((one) => answers.filter((answer) => answer === one).length);
  expect(shares).toEqual([7, 7, 6]);
});

test('a handler that closes its listener does not cost those that were accepted with it their turn', async (context) => {
  needs(context, 'io_uring accept');
  const handler = `async processRequest(client) {
    this.listeners[0].close();
    client.write('served');
  }`;
  const daemon = await Daemon.start(app('v', {}, handler), { env: RING });
  const [worker] = await daemon.workers();
  const clients = await connectWhileStopped(worker, 20, daemon.port);
  expect(await Promise.all(clients.map((client) => client.rest()))).toEqual(clients.map(() => 'served'));
});

test('a worker has a ring, unless PORTWRIGHT_IO_URING is 0', async (context) => {
  needs(context, 'io_uring');
  expect(hasRing((await crowd({ env: RING })).worker)).toBe(true);
  expect(hasRing((await crowd({ env: { PORTWRIGHT_IO_URING: '0' } })).worker)).toBe(false);
});

test("the batches' memory and the ring survive collections", async () => {
  const collect = 'postAcceptHook() { gc(); Buffer.alloc(2 ** 18, 1); }';
  const { worker, clients, port } = await crowd({ env: { NODE_OPTIONS: '--expose-gc' } }, collect);
  for (let round = 0; round < 3; round++) {
    clients.push(await hold(port));
    await askTogether(worker, clients, `${round}-`);
  }
});

test('where a sandbox refuses io_uring, it serves without', async (context) => {
  needs(context, 'strace');
  const through =
    'strace -f --seccomp-bpf -o /dev/null -e io_uring_setup -e inject=io_uring_setup:error=EPERM';
  const { worker } = await crowd({ env: RING, through: through.split(' ') });
  expect(hasRing(worker)).toBe(false);
});

test.for(['EINTR', 'EAGAIN', 'EPERM'])(
  'nothing is lost when the ring fails with %s',
  async (error, context) => {
    needs(context, 'root', 'strace', 'io_uring');
    const { worker, clients } = await crowd({ env: RING });
    const inject = `inject=io_uring_enter:error=${error}:when=1+3`;
    const tracer = launch('strace', ['-p', worker, '-e', 'io_uring_enter', '-e', inject]);
    await expect.poll(() => tracer.stderr).toMatch('attached');
    for (let round = 0; round < 10; round++) await askTogether(worker, clients, `${round}-`);
    await expect.poll(() => tracer.stderr).toMatch(/INJECTED.*\) += [1-9]/s);
  },
);

test("a throw that escapes from one connection's end does not cost the rest their input", async () => {
  const script = `
    import { socketPair } from 'portwright';
    process.on('uncaughtException', (error) => console.log(error.message));
    const [[first, toFirst], [second, toSecond]] = [socketPair(), socketPair()];
    (${channelOf})(first).onData = () => { throw new Error('thrown'); };
    first.read().catch(() => {});
    const line = second.readLine();
    toFirst.write('x');
    toSecond.write('kept\\n');
    console.log(await line);
    setImmediate(process.exit);`;
  const { stdout } = await execute(process.execPath, ['--input-type=module', '-e', script], {
    cwd: scratch(),
  });
  expect(stdout.split('\n').sort()).toEqual(['', 'kept', 'thrown']);
});

test("an uncaught error between two connections' large reads costs neither its input", async () => {
  const script = `
    import { socketPair } from 'portwright';
    process.on('uncaughtException', () => {});
    const echoes = ['a', 'b', 'c'].map(async (letter) => {
      const [near, far] = socketPair();
      near.lines().forEach((line) => {
        process.nextTick(() => { throw new Error('thrown'); });
        near.write(line + '\\n');
      });
      let whole = 0;
      for (let round = 0; round < 20; round++) {
        const line = letter.repeat(1000 + round);
        far.write(line + '\\n');
        if ((await far.readLine()) === line) whole++;
      }
      return whole;
    });
    console.log(String(await Promise.all(echoes)));
    process.exit();`;
  const { stdout } = await execute(process.execPath, ['--input-type=module', '-e', script], {
    cwd: scratch(),
  });
  expect(stdout).toBe('20,20,20\n');
});

test.each([
  ['ASCII', 'aaaaaaa'],
  ['other text', 'éééé'],
  ['a long line', 'a'.repeat(9000)],
])("half a line of %s keeps its bytes while another connection's read uses the buffer", async (_, half) => {
  const [[first, toFirst], [second, toSecond]] = pairs(2);
  const [lines, secret] = [first.lines(), 'S'.repeat(10_000)];
  const line = lines.next();
  toFirst.write(half);
  await expect.poll(() => channelOf(first).bytesReceived).toBe(Buffer.byteLength(half));
  toSecond.write(`${secret}\n`);
  expect(await second.readLine()).toBe(secret);
  toFirst.write('\n');
  expect((await line).value).toBe(half);
});

test("a turn's handlers all run before any of its writes is sent, and its writes leave before a timer runs", async () => {
  const [connections, sentSoFar] = [pairs(3), []];
  const sent = () => connections.reduce((sum, [near]) => sum + channelOf(near).bytesSent, 0);
  const atTimer = connections.map(async ([near]) => {
    await near.readLine();
    near.write('x');
    await new Promise(process.nextTick);
    sentSoFar.push(sent());
    return new Promise((resolve) => setTimeout(() => resolve(sent())));
  });
  for (const [, far] of connections) far.write('go\n');
  expect([await Promise.all(atTimer), sentSoFar]).toEqual([
    [3, 3, 3],
    [0, 0, 0],
  ]);
});
