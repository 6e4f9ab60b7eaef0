/** Other people's TLS clients keep their connections while those move between three releases of Node. */
import { rmSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { chromium } from '../peers/browser.ts';
import { Daemon } from '../support/daemon.ts';
import { VERSIONS, withDirectTls } from '../support/direct-tls.ts';
import { scratch } from '../support/files.ts';
import { needs, nodeOf } from '../support/needs.ts';
import { childrenOf, launch } from '../support/processes.ts';

const PYTHON = `import socket, ssl, sys
context = ssl.create_default_context(cafile=sys.argv[2])
context.maximum_version = ssl.TLSVersion[sys.argv[3].replace('.', '_')]
file = context.wrap_socket(socket.create_connection(('127.0.0.1', int(sys.argv[1]))), server_hostname='localhost').makefile('rw')
for line in sys.stdin:
    file.write(line)
    file.flush()
    print(file.readline(), end='', flush=True)`;

/** In TLS 1.3, a further startHandshake() sends a KeyUpdate that asks for ours. */
const JAVA = `import java.io.*;
import java.security.KeyStore;
import java.security.cert.CertificateFactory;
import javax.net.ssl.*;
public class Client {
  public static void main(String[] args) throws Exception {
    var store = KeyStore.getInstance("PKCS12");
    store.load(null, null);
    store.setCertificateEntry("ca", CertificateFactory.getInstance("X.509").generateCertificate(new FileInputStream(args[1])));
    var trust = TrustManagerFactory.getInstance("PKIX");
    trust.init(store);
    var context = SSLContext.getInstance(args[2]);
    context.init(null, trust.getTrustManagers(), null);
    var socket = (SSLSocket) context.getSocketFactory().createSocket("127.0.0.1", Integer.parseInt(args[0]));
    var input = new BufferedReader(new InputStreamReader(System.in));
    var answers = new BufferedReader(new InputStreamReader(socket.getInputStream()));
    for (String line; (line = input.readLine()) != null; ) {
      if (args[2].equals("TLSv1.3")) socket.startHandshake();
      socket.getOutputStream().write((line + "\\n").getBytes());
      System.out.println(answers.readLine());
    }
  }
}`;

/** Each answer names the worker's Node, the count of lines, the version of TLS, and the line. */
const source = (options) => `import { createServer } from 'portwright';
  async function talk(client, state = { count: 0 }) {
    client.resumeState = state;
    for await (const line of client.lines())
      client.write(['<' + parseInt(process.versions.node), ++state.count, client.tls.getProtocol(), line].join(' ') + '>\\n');
  }
  await createServer(${JSON.stringify(options)}, { processRequest: talk, resumeRequest: talk }).run();`;

function commandsFor(port, ca, version) {
  const priority = `NORMAL:-VERS-ALL:+VERS-${version.replace('v', '')}:-CIPHER-ALL:+CHACHA20-POLY1305`;
  return [
    [
      'openssl',
      's_client',
      '-connect',
      `127.0.0.1:${port}`,
      '-quiet',
      '-max_protocol',
      version,
      '-maxfraglen',
      '1024',
    ],
    ['gnutls-cli', '--x509cafile', ca, '--priority', priority, '--port', port, '127.0.0.1'],
    ['python3', '-c', PYTHON, port, ca, version],
    ['java', '-XX:TieredStopAtLevel=1', 'Client.java', port, ca, version],
  ];
}

async function browserOn(port) {
  const args = [
    '--no-proxy-server',
    '--ignore-certificate-errors',
    '--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1',
  ];
  const browser = await chromium.launch({ executablePath: '/usr/bin/chromium', args });
  onTestFinished(() => browser.close());
  const page = await browser.newPage();
  await page.goto(`https://127.0.0.1:${port}/`);
  await page.evaluate(
    `new Promise((resolve) => { (globalThis.socket = new WebSocket('wss://127.0.0.1:${port}/')).onopen = resolve; })`,
  );
  return (line) =>
    page.evaluate(
      `new Promise((resolve) => { socket.onmessage = ({ data }) => resolve(data); socket.send('${line}\\n'); })`,
    );
}

test('openssl, gnutls-cli, Python, Java and Chromium', { tags: 'slow' }, async (context) => {
  needs(context, 'openssl', 'gnutls-cli', 'python3', 'java', 'javac', '/usr/bin/chromium');
  const directory = scratch({ 'Client.java': JAVA });
  const node = join(directory, 'node');
  const paths = { 20: nodeOf(context, 20), 22: nodeOf(context, 22), 24: nodeOf(context, 24) };
  const use = (major) => {
    rmSync(node, { force: true });
    symlinkSync(paths[major], node);
  };
  use(20);
  const options = await withDirectTls({
    port: ['127.0.0.1:0/tls', '127.0.0.1:0/wss'],
    wsOrigins: '*',
    reloadProbation: 0,
  });
  const daemon = await Daemon.start(source(options), { directory, node });
  const clients = [];
  // Each Node does a handshake with every client, and then serves the connections that the other two have begun.
  for (const [round, major] of [20, 22, 24, 20, 22].entries()) {
    if (round > 0) {
      use(major);
      expect(await daemon.command('reload')).toMatchObject({ moved: clients.length });
      await expect.poll(() => childrenOf(daemon.pid)).toHaveLength(1);
    }
    for (const version of round < 3 ? VERSIONS : []) {
      for (const [command, ...args] of commandsFor(`${daemon.port}`, options.sslCertFile, version)) {
        const program = launch(command, args, { cwd: directory });
        const ask = async (line) => {
          program.stdout = '';
          program.child.stdin.write(`${line}\n`);
          await expect.poll(() => program.stdout, { timeout: 120_000, message: command }).toMatch(/>\n/);
          return /<\d.*>\n/.exec(program.stdout)?.[0];
        };
        clients.push({ ask, version, count: 0 });
      }
    }
    if (round < 3)
      clients.push({ ask: await browserOn(daemon.listeners[1].port), version: 'TLSv1.3', count: 0 });
    const line = 'x'.repeat(20_000);
    const answers = await Promise.all(clients.map(({ ask }) => ask(line)));
    expect(answers.map((answer) => answer.replace(line, 'line'))).toEqual(
      clients.map((one) => `<${major} ${++one.count} ${one.version} line>\n`),
    );
  }
  expect([clients.length, (await daemon.status()).counters.tlsFallbacks, await daemon.losses()]).toEqual([
    27,
    0,
    {},
  ]);
});
