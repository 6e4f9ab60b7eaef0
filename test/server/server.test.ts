import { syncBuiltinESMExports } from 'node:module';
import { join } from 'node:path';
import { connect, createServer, option, Server } from 'portwright';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { accepts, ask, askUdp, exchange, hold } from '../support/clients.ts';
import { captured, ENGINES, serve, signal } from '../support/embedded.ts';
import { certificate, scratch } from '../support/files.ts';

const HOOKS = `configure postConfigure postBind preLoop postAccept allowDeny requestDenied postProcessRequest
  postClientConnection preServerClose fatal`.split(/\s+/);

function tracing(calls, verdict = true) {
  const hook = (name) => async () => {
    await new Promise(setImmediate);
    calls.push(name);
    return name === 'allowDeny' ? verdict : undefined;
  };
  return {
    ...Object.fromEntries(HOOKS.map((name) => [`${name}Hook`, hook(name)])),
    processRequest: hook('process'),
  };
}

describe('hooks', () => {
  test.each([
    [true, 'process'],
    [false, 'requestDenied'],
    [null, 'requestDenied'],
  ])("run in Net::Server's order when allowDenyHook says %s", async (verdict, middle) => {
    const calls = [];
    const server = await serve({}, tracing(calls, verdict));
    await exchange(server.port, '');
    await expect.poll(() => calls).toContain('postClientConnection');
    await server.stop();
    expect(calls.join(' ')).toBe(
      `configure postConfigure postBind preLoop postAccept allowDeny ${middle} postProcessRequest postClientConnection preServerClose`,
    );
  });

  test('one that throws at the start unbinds everything and reaches fatalHook', async () => {
    let port;
    const fatal = signal();
    const members = {
      fatalHook: fatal.give,
      preLoopHook() {
        port = this.listeners[0].port;
        throw new Error('no database');
      },
    };
    await expect(serve({}, members)).rejects.toThrow('no database');
    expect([(await fatal).message, await accepts(port)]).toEqual(['no database', false]);
  });

  test('an allowDenyHook that throws keeps the client out', async () => {
    const { port } = await serve({}, { allowDenyHook: () => Promise.reject(new Error('down')) });
    expect(await ask(port, 'x')).toBe(null);
  });

  test('configureHook supplies options', async () => {
    expect((await serve({}, { configureHook: async () => ({ listen: 9 }) })).options.listen).toBe(9);
  });
});

test('a handler that throws ends only its own connection, and events tell of it', async () => {
  const server = await serve({}, async (client) => {
    for await (const line of client.lines()) client.write(`${JSON.parse(line)}\n`);
  });
  const events = [];
  for (const name of ['connection', 'handlerError', 'drain', 'close'])
    server.on(name, () => events.push(name));
  const bystander = await hold(server.port);
  expect([await bystander.ask('1'), await exchange(server.port, '2\n{\n'), await bystander.ask('3')]).toEqual(
    ['1', '2\n', '3'],
  );
  expect(server.records.at(-1)).toMatchObject({ level: 50, err: { type: 'SyntaxError' } });
  bystander.end();
  await server.stop();
  expect(events).toEqual(['connection', 'connection', 'handlerError', 'drain', 'close']);
});

test('createServer serves, disposes and starts again, with no signal handler', async () => {
  const server = createServer({ port: '127.0.0.1:0', logLevel: 0 }, (client) => client.write('hi\n'));
  const before = process.listenerCount('SIGHUP');
  for (let round = 0; round < 2; round++) {
    await using running = await server.start();
    await expect(server.start()).rejects.toMatchObject({ code: 'ERR_STATE' });
    expect([await ask(running.listeners[0].port, ''), process.listenerCount('SIGHUP')]).toEqual([
      'hi',
      before,
    ]);
  }
  expect(server.listeners).toEqual([]);
});

test('a stop refuses newcomers, tells open connections, and waits for them', async () => {
  const server = await serve({}, async (client) => {
    client.onDrain((phase) => client.write(`${phase}\n`));
    for await (const _ of client.lines()) client.write(`${client.draining}\n`);
  });
  const client = await hold(server.port);
  expect(await client.ask('')).toBe('false');
  const stopped = server.stop();
  expect([await client.line(), await client.line(), await client.ask('')]).toEqual([
    'draining',
    'closing',
    'true',
  ]);
  expect(await accepts(server.port)).toBe(false);
  client.end();
  await stopped;
});

test('a stop cuts off what outlasts stopTimeout, even a handler that never settles', async () => {
  const server = await serve({ stopTimeout: 0.05 }, (client) => new Promise(() => client.write('hi\n')));
  const client = await hold(server.port);
  await client.line();
  await server.stop();
  expect(await client.rest()).toBe('');
});

test('a subclass declares options, which are inherited and checked', () => {
  class Parent extends Server {
    static options = { greeting: option.string({ help: '', default: 'hi' }) };
  }
  class Child extends Parent {
    static options = { pause: option.duration({ help: '' }) };
  }
  expect(new Child({ pause: '2m' }).options).toMatchObject({ greeting: 'hi', pause: 120 });
  expect(() => new Child({ greting: 'x' }).options).toThrow(/Did you mean greeting/);
});

describe.each(ENGINES)('limits and access on the %s engine', (engine) => {
  test('rules judge streams and datagrams before any handler, and leave unix peers alone', async () => {
    const port = ['127.0.0.1:0', '127.0.0.1:0/udp', join(scratch(), 's')];
    const server = await serve({ port, engine, cidrAllow: '127.0.0.0/8', deny: '127\\.0\\.0\\.2' });
    const [tcp, udp, unix] = server.listeners.map((listener) => listener.port);
    const seen = [];
    server.on('denied', (client, reason) => seen.push(`${reason} ${client.peerAddr}`));
    server.on('datagram', ({ data }) => seen.push(String(data)));
    expect([
      await ask(tcp, 'a'),
      await ask(tcp, 'b', { localAddress: '127.0.0.2' }),
      await ask(unix, 'c'),
    ]).toEqual(['a', null, 'c']);

    await using refused = await connect(`127.0.0.1:${udp}/udp`, { localAddr: '127.0.0.2' });
    refused.write('unwanted');
    await expect.poll(() => seen).toHaveLength(2);
    await askUdp(udp, 'wanted');
    expect(seen).toEqual(['rule 127.0.0.2', 'rule 127.0.0.2', 'wanted']);
  });

  test('beyond maxConnections a client waits its turn', async () => {
    const server = await serve({ engine, maxConnections: 1 });
    const order = [];
    const first = await hold(server.port);
    await first.ask('a');
    const second = (await hold(server.port)).ask('b').then((answer) => order.push(answer));
    order.push(await first.ask('a'), await first.ask('a'));
    first.end();
    await second;
    expect(order).toEqual(['a', 'a', 'b']);
  });

  test('beyond maxConnectionsPerIp a client is refused until a place is free', async () => {
    const { port } = await serve({ engine, maxConnectionsPerIp: 1 });
    const first = await hold(port);
    expect([
      await first.ask('a'),
      await ask(port, 'b'),
      await ask(port, 'c', { localAddress: '127.0.0.2' }),
    ]).toEqual(['a', null, 'c']);
    first.end();
    await first.rest();
    expect(await ask(port, 'd')).toBe('d');
  });

  test('beyond maxDatagrams they wait in the kernel', async () => {
    let [open, most] = [0, 0];
    const processDatagram = async (datagram) => {
      most = Math.max(most, ++open);
      await new Promise(setImmediate);
      open--;
      datagram.reply(datagram.data);
    };
    const { port } = await serve({ engine, port: '127.0.0.1:0/udp', maxDatagrams: 2 }, { processDatagram });
    await Promise.all(Array.from({ length: 20 }, () => askUdp(port, 'x')));
    expect(most).toBe(2);
  });

  test('a PROXY header comes before TLS, and rules then see the real client', async () => {
    const { cert, options } = await certificate(scratch());
    const settings = {
      engine,
      ...options,
      proxyProtocol: true,
      proxyFrom: '127.0.0.1',
      cidrAllow: '192.0.2.0/24',
    };
    const server = await serve({ ...settings, port: '127.0.0.1:0/tls' }, (client) =>
      client.write(`${client.peer}\n`),
    );
    const through = async (source) => {
      const socket = await hold(server.port);
      socket.write(`PROXY TCP4 ${source} 192.0.2.2 1111 443\r\n`);
      return ask(server.port, '', { tls: { ca: cert, socket } }).catch(() => null);
    };
    expect([await through('192.0.2.9'), await through('198.51.100.1')]).toEqual(['192.0.2.9:1111', null]);
  });
});

test('deny rules alone refuse everyone, with a warning', async () => {
  const server = await serve({ deny: '10\\..*' });
  expect([await ask(server.port, 'x'), server.records[0].msg]).toEqual([
    null,
    expect.stringContaining('allow .*'),
  ]);
});

test('a refused TLS client gets no handshake', async () => {
  const { options } = await certificate(scratch());
  const server = await serve({ ...options, port: '127.0.0.1:0/tls', cidrAllow: '10.0.0.0/8' });
  await expect(hold(server.port, { tls: { rejectUnauthorized: false } })).rejects.toThrow();
});

test('reverse lookups let rules match names', async () => {
  const handler = captured((client) => client.peerHost);
  const { port } = await serve({ doubleReverseLookups: true, allow: 'localhost.*' }, handler);
  await hold(port);
  expect(await handler.result).toMatch(/^localhost/);
});

test.each([
  ['is not confirmed', async () => ({ hostname: 'liar.test' }), { doubleReverseLookups: true }],
  [
    'never comes, and might be denied',
    () => new Promise(() => {}),
    { reverseLookups: true, allow: '.*', deny: 'bad.test' },
  ],
])('a client whose name %s is refused', async (_, lookupService, options) => {
  const dns = process.getBuiltinModule('node:dns/promises');
  const spies = [
    vi.spyOn(dns, 'lookupService').mockImplementation(lookupService),
    vi.spyOn(dns, 'lookup').mockResolvedValue([{ address: '192.0.2.1' }]),
  ];
  syncBuiltinESMExports();
  onTestFinished(() => {
    for (const spy of spies) spy.mockRestore();
    syncBuiltinESMExports();
  });
  const server = await serve({ lookupTimeout: 0.1, ...options });
  const reason = new Promise((resolve) => server.once('denied', (_client, why) => resolve(why)));
  expect([await ask(server.port, 'x'), await reason]).toEqual([null, 'lookup']);
  expect(spies[0]).toHaveBeenCalledWith('127.0.0.1', 0);
});

describe('the PROXY protocol', () => {
  const header = 'PROXY TCP6 2001:db8::1 2001:db8::2 1 2\r\n';
  const start = (options) =>
    serve({ proxyProtocol: true, proxyFrom: '127.0.0.1', ...options }, async (client) => {
      client.write(`${client.peerAddr} ${client.sockAddr}\n`);
      for await (const chunk of client) client.write(chunk);
    });

  test('keeps the data behind the header, and lets a health check speak for itself', async () => {
    const { port } = await start();
    expect(await exchange(port, `${header}data`)).toBe('2001:db8::1 2001:db8::2\ndata');
    expect(await exchange(port, 'PROXY UNKNOWN\r\n')).toBe('127.0.0.1 127.0.0.1\n');
  });

  test('closes without a greeting on a missing, cut, slow or untrusted header', async () => {
    const { port } = await start({ proxyTimeout: 0.1 });
    const answers = [
      exchange(port, 'hello\r\n'),
      exchange(port, 'PROXY TCP4 '),
      (await hold(port)).rest(),
      exchange(port, header, { localAddress: '127.0.0.2' }),
    ];
    expect(await Promise.all(answers)).toEqual(['', '', '', '']);
  });

  test('counts per-address limits by the real client', async () => {
    const { port } = await start({ maxConnectionsPerIp: 1 });
    const as = async (host) => (await hold(port)).ask(`PROXY TCP4 ${host} 10.0.0.9 1 2`);
    expect([await as('10.0.0.1'), await as('10.0.0.2'), await as('10.0.0.1')]).toEqual([
      '10.0.0.1 10.0.0.9',
      '10.0.0.2 10.0.0.9',
      null,
    ]);
  });

  test('does not start without proxyFrom', async () => {
    await expect(start({ proxyFrom: [] })).rejects.toThrow(/proxyFrom/);
  });
});

test('two servers in one process keep their counts apart', async () => {
  const [busy, quiet] = [await serve(), await serve()];
  await ask(busy.port, 'x');
  const counts = [busy, quiet].map(
    (server) => server[Symbol.for('portwright.services')].counters.connections,
  );
  expect(counts).toEqual([1, 0]);
});
