/** Other people's clients, and a proxy in front. */
import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { netHandler } from 'portwright';
import { expect, onTestFinished, test } from 'vitest';
import { chromium } from '../peers/browser.ts';
import { Aedes, connectAsync } from '../peers/index.ts';
import { accepts, freePort } from '../support/clients.ts';
import { Daemon } from '../support/daemon.ts';
import { serve } from '../support/embedded.ts';
import { certificate, put, ROOT, scratch } from '../support/files.ts';
import { needs } from '../support/needs.ts';
import { childrenOf, execute, launch } from '../support/processes.ts';
import { echoMessages, wsClient } from '../support/websocket.ts';

test('Chromium stays on one socket while the chat example is edited and reloaded', async (context) => {
  needs(context, '/usr/bin/chromium');
  const [source, html] = ['chat.ts', 'page.html'].map((name) =>
    readFileSync(`${ROOT}/examples/web-chat/${name}`, 'utf8'),
  );
  const directory = scratch({ 'chat.mts': source, 'page.html': html });
  const flags = ['--port=127.0.0.1:0/ws', '--reload-probation=0', '--ws-compression'];
  const daemon = await new Daemon(directory, ['--import', 'tsx', 'chat.mts', ...flags]).ready();
  const args = ['--no-proxy-server', '--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1'];
  const browser = await chromium.launch({ executablePath: '/usr/bin/chromium', args });
  onTestFinished(() => browser.close());
  const page = await browser.newPage();
  const sockets = [];
  await page.on('websocket', (socket) => sockets.push(socket)).goto(`http://127.0.0.1:${daemon.port}/`);
  const say = async (text, shown) => {
    await page.fill('input', text);
    await page.press('input', 'Enter');
    await expect.poll(async () => (await page.locator('li').allTextContents()).at(-1)).toBe(shown);
  };
  await say('Ada', 'Ada has joined.');
  await say('<b>é</b> '.repeat(30), `Ada: ${'<b>é</b> '.repeat(30)}`);
  put(directory, {
    'chat.mts': source.replace(/return `.*`;/, "return [name, text.toUpperCase()].join(' shouts ');"),
  });
  expect(await daemon.command('reload')).toMatchObject({ moved: 1 });
  await say('hello', 'Ada shouts HELLO');
  expect(sockets).toHaveLength(1);
  await daemon.command('stop');
  await expect.poll(() => page.textContent('output')).toBe('Closed with code 1001');
});

test("Python's websockets talks over wss, with fragments, pings and compression", async (context) => {
  needs(context, '/usr/lib/python3/dist-packages/websockets');
  const { options } = await certificate(scratch());
  const { port } = await serve({ port: '127.0.0.1:0/wss', wsCompression: true, ...options }, echoMessages);
  const script = `import asyncio, ssl, websockets
async def main():
    async with websockets.connect('wss://127.0.0.1:${port}/', ssl=ssl.create_default_context(cafile='${options.sslCertFile}')) as socket:
        await socket.send(['fra', 'gments ' * 100])
        await (await socket.ping())
        await socket.send(bytes(range(256)))
        print(await socket.recv() == 'fra' + 'gments ' * 100, await socket.recv() == bytes(range(256)), len(socket.extensions))
    print(socket.close_code)
asyncio.run(main())`;
  expect(await execute('/usr/bin/python3', ['-c', script])).toEqual({
    status: 0,
    stdout: 'True True 1\n1000\n',
    stderr: '',
  });
});

test('mqtt.js reaches a broker that reads the messages as a stream', async () => {
  const broker = await Aedes.createBroker();
  onTestFinished(() => broker.close());
  const { port } = await serve({ port: '127.0.0.1:0/ws', wsProtocols: 'mqtt' }, netHandler(broker.handle));
  const client = await connectAsync(`ws://127.0.0.1:${port}`, { reconnectPeriod: 0 });
  await client.subscribeAsync('t');
  const [[, payload]] = await Promise.all([
    once(client, 'message'),
    client.publishAsync('t', 'x'.repeat(100_000), { qos: 1 }),
  ]);
  await client.endAsync();
  expect(payload.length).toBe(100_000);
  await expect.poll(() => broker.connectedClients).toBe(0);
});

test("behind nginx, a client keeps its address and its socket through a reload, and gets the handler's close code", async (context) => {
  needs(context, 'nginx');
  const source = (version) => `import { createServer } from 'portwright';
    async function talk(client) {
      client.resumeState = {};
      while ((await client.readMessage()) === 'who') client.write('${version} ' + client.peerAddr);
      await client.close({ code: 4000 });
    }
    await createServer({ port: '127.0.0.1:0/ws', wsTrustProxy: '127.0.0.1', reloadProbation: 0 }, { processRequest: talk, resumeRequest: talk }).run();`;
  const [daemon, port] = [await Daemon.start(source('v1')), await freePort()];
  const paths = ['client_body', 'proxy', 'fastcgi', 'uwsgi', 'scgi']
    .map((name) => `${name}_temp_path temp;`)
    .join(' ');
  const prefix = scratch({
    conf: `daemon off; master_process off; pid pid; events {} http { access_log off; ${paths}
      server { listen 127.0.0.1:${port}; location / {
        proxy_pass http://127.0.0.1:${daemon.port}; proxy_http_version 1.1;
        proxy_set_header Upgrade $http_upgrade; proxy_set_header Connection upgrade;
        proxy_set_header Host $http_host; proxy_set_header X-Forwarded-For $proxy_add_x_forwarded_for;
      } } }`,
  });
  launch('nginx', ['-p', prefix, '-c', 'conf', '-e', 'stderr']);
  await expect.poll(() => accepts(port)).toBe(true);
  const client = await wsClient(port, {
    localAddress: '127.0.0.7',
    origin: `http://127.0.0.1:${port}`,
    headers: { 'X-Forwarded-For': '192.0.2.1' },
  });
  expect(await client.ask('who')).toBe('v1 127.0.0.7');
  await daemon.reloadQuietly(source('v2'));
  await expect.poll(() => childrenOf(daemon.pid)).toHaveLength(1);
  expect(await client.ask('who')).toBe('v2 127.0.0.7');
  client.send('bye');
  expect(await client.ended).toEqual([4000, '']);
});
