/** The worker that did a handshake relays that connection for as long as it lasts. */

import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { connect as netConnect } from 'node:net';
import { join } from 'node:path';
import { connect as tlsConnect } from 'node:tls';
import { expect, onTestFinished, test } from 'vitest';
import { freePort, hold, talker } from '../support/clients.ts';
import { Daemon } from '../support/daemon.ts';
import { certificate, ROOT, scratch } from '../support/files.ts';
import { evaluating } from '../support/movable.ts';
import { alive } from '../support/processes.ts';

/** Returns a TLS client that has moved, the TCP socket under it, and the pid of its relay. */
async function relayed({ members = '', ...more } = {}) {
  const directory = scratch();
  const { cert, key, options: files } = await certificate(directory);
  const verify = { sslCaFile: files.sslCertFile, sslVerifyMode: 'require', sslAlpn: ['mine'] };
  const options = { port: '127.0.0.1:0/tls', ...files, ...verify, ...more };
  const daemon = await Daemon.start(evaluating('v1', options), { directory });
  const raw = netConnect({ port: daemon.port, host: '127.0.0.1', allowHalfOpen: true }).on('error', () => {});
  onTestFinished(() => void raw.destroy());
  const client = talker(
    tlsConnect({ socket: raw, cert, key, ca: cert, servername: 'localhost', ALPNProtocols: ['mine'] }),
  );
  const relay = Number((await client.ask('process.pid')).slice('v1 '.length));
  expect(await daemon.reloadQuietly(evaluating('v2', options, members))).toMatchObject({ moved: 1 });
  await expect.poll(() => daemon.workers('relaying')).toEqual([relay]);
  return { daemon, client, raw, relay };
}

test.each(['direct', 'node'])(
  'on the %s engine, `tls` describes the session and sockopt acts on the pair',
  async (engine) => {
    const { client } = await relayed({ engine });
    const facts = `const { tls } = client; [tls.servername, tls.alpnProtocol, tls.authorized, tls.getPeerCertificate().subject.CN,
    tls.getCipher().name, tls.getProtocol(), client.sockopt('SO_DOMAIN')]`;
    const AF_UNIX = 1;
    expect(JSON.parse((await client.ask(facts.replace('\n', ''))).slice('v2 '.length))).toEqual([
      'localhost',
      'mine',
      true,
      'localhost',
      client.getCipher().name,
      'TLSv1.3',
      AF_UNIX,
    ]);
  },
);

test('a reset by the peer reads as the end of input, and ends the relay', async () => {
  const members = `async resumeRequest(client) { console.log('read', await client.read()); }`;
  const { daemon, raw, relay } = await relayed({ members });
  raw.resetAndDestroy();
  await expect.poll(() => daemon.program.stdout).toMatch('read null');
  await expect.poll(() => alive(relay)).toBe(false);
});

test('if the relay dies, its connections end', async () => {
  const { daemon, client, relay } = await relayed();
  process.kill(relay, 'SIGKILL');
  expect(await client.rest()).toBe('');
  await expect.poll(() => daemon.program.stdout).toBe('accept\nend\n');
});

test('a relay ends when its handler has closed, though the peer never does', async () => {
  const { client, relay } = await relayed();
  const ended = once(client, 'end');
  client.write('client.destroy()\n');
  await ended;
  await expect.poll(() => alive(relay)).toBe(false);
});

test("a unix peer keeps its own credentials, and does not get the relay's", async () => {
  const directory = scratch();
  const options = { port: `${directory}/s|tls`, ...(await certificate(directory)).options };
  const daemon = await Daemon.start(evaluating('v1', options), { directory });
  const client = await hold(daemon.port, { tls: { rejectUnauthorized: false } });
  await client.ask('1');
  expect(await daemon.reloadQuietly(evaluating('v2', options))).toMatchObject({ moved: 1 });
  expect(await client.ask('client.peerCredentials.pid')).toBe(`v2 ${process.pid}`);
});

test('after a move, `tls` has the members of TlsSession and no other, and the metrics count its relay', async () => {
  const adminPort = await freePort();
  const { client } = await relayed({ adminPort });
  const source = readFileSync(join(ROOT, 'packages/core/src/connection/connection.ts'), 'utf8');
  const declared = /type TlsSession = ([^;]+)/.exec(source)[1].match(/(?<=')\w+/g);
  expect(await client.ask('Object.keys(client.tls).sort()')).toBe(`v2 ${JSON.stringify(declared.sort())}`);
  const metrics = await (await fetch(`http://127.0.0.1:${adminPort}/metrics`)).text();
  expect(metrics).toMatch('portwright_relayed_connections 1\n');
});
