import { cpSync, existsSync, readFileSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import * as exported from 'portwright';
import { expect, test } from 'vitest';
import { ask, askOn, checkedLane, churn } from '../support/clients.ts';
import { app, Daemon } from '../support/daemon.ts';
import { certificate, put, ROOT } from '../support/files.ts';
import { emptyDirectory, env, gitRepository, must, tarball } from '../support/installs.ts';
import { needs } from '../support/needs.ts';
import { execute } from '../support/processes.ts';

test('the public names are these, and none may go', () => {
  const names = `Dialogue DialogueWrap ImapWrap Pop3Wrap PortwrightError ProtoWrap Server SmtpWrap SocketListener connect createServer httpHandler option parseInfo resolveInfo socketPair`;
  const added = 'Hangup canFollowSasl codecs isMalformed netHandler pipe';
  expect(Object.keys(exported).sort()).toEqual(`${names} ${added}`.split(/\s+/).sort());
});

async function installAndUse(source) {
  const directory = emptyDirectory();
  put(directory, {
    'package.json': '{ "type": "module" }',
    'use.ts': `import { type Connection, option, Server, SmtpWrap } from 'portwright';
      const options = { pause: option.duration({ help: 'x', default: 1 }) };
      class Mine extends Server<typeof options> {
        static override options = options;
        override async processRequest(client: Connection) {
          for await (const line of client.lines()) client.write(line.repeat(this.options.pause));
        }
      }
      new Mine({ port: 1, pause: '2s' }).on('connection', (client) => client.peerPort);
      new SmtpWrap({ maxRcpt: 1, listenPort: 25, testLine: (line, { peer }) => line !== peer.address });
      // @ts-expect-error: no such option
      new Mine({ prot: 1 });
      // @ts-expect-error: the wrong type
      new Mine({ workers: 'many' });`,
  });
  await must(directory, 'npm', 'install', '--prefer-offline', source);
  const flags = '--noEmit --strict --module nodenext --target es2022 use.ts'.split(' ');
  await must(directory, process.execPath, join(ROOT, 'node_modules/typescript/bin/tsc'), ...flags);
  expect(await must(directory, 'node_modules/.bin/portwright', 'check', '--port', '127.0.0.1:7')).toBe(
    '127.0.0.1:7/tcp\n',
  );
  const daemon = await Daemon.start(app('installed'), { directory });
  expect(await ask(daemon.port, 'x')).toMatch(/^installed/);
  await daemon.command('stop');
  await daemon.exited;
  return directory;
}

/** Compiles a use of each entry point that has types, with the package's own declarations checked too. */
async function checkTypes(directory) {
  const { exports } = JSON.parse(
    readFileSync(join(directory, 'node_modules/portwright/package.json'), 'utf8'),
  );
  const entries = Object.keys(exports).filter((entry) => exports[entry].types);
  put(directory, {
    'entries.ts': `${entries.map((entry, index) => `export * as entry${index} from '${join('portwright', entry)}';`).join('\n')}
      import { Server } from 'portwright';
      import { testServer } from 'portwright/testing';
      class Mine extends Server { own = 1; }
      export async function use(): Promise<[string | null, number]> {
        const tested = await testServer(Mine);
        const client = await tested.connect();
        // @ts-expect-error: the client is not of the type any
        client.noSuchMethod();
        return [await client.readLine(), tested.server.own];
      }`,
  });
  // The second is what a project for Jest often has.
  for (const module of ['nodenext', 'commonjs']) {
    const flags = `--noEmit --strict --esModuleInterop --module ${module} --target es2022 entries.ts`.split(
      ' ',
    );
    await must(directory, process.execPath, join(ROOT, 'node_modules/typescript/bin/tsc'), ...flags);
  }
}

/** Runs the Dockerfile's steps with a directory for each stage's /app, and then starts its command. */
async function buildAndRunImage(context) {
  const stages = [];
  let command;
  for (const line of readFileSync(join(ROOT, 'deploy/Dockerfile'), 'utf8').split('\n')) {
    const [word, ...rest] = line.split(' ');
    const stage = stages.at(-1);
    if (word === 'FROM')
      stages.push({ name: rest[2], slim: rest[0].endsWith('slim'), directory: emptyDirectory() });
    else if (word === 'COPY') {
      const from = stages.find(({ name }) => rest[0] === `--from=${name}`)?.directory;
      await must(from ?? context, 'sh', '-c', `cp -a ${from ? '.' : rest[0]} ${stage.directory}`);
    } else if (word === 'RUN') {
      expect(stage.slim, 'a slim image has no git').toBe(false);
      await must(stage.directory, 'sh', '-c', rest.join(' '));
    } else if (word === 'CMD') command = JSON.parse(rest.join(' '));
  }
  // The same flags, but on loopback and free ports.
  const args = command.slice(1).map((word) => (/^(7100|\*:9100)$/.test(word) ? '127.0.0.1:0' : word));
  const daemon = await new Daemon(stages.at(-1).directory, args, { env }).ready();
  expect(await ask(daemon.port, 'x')).toMatch(/^image/);
}

/** An application as its repository has it, with no node_modules. */
function buildContext(installed) {
  const context = emptyDirectory();
  for (const name of ['package.json', 'package-lock.json'])
    cpSync(join(installed, name), join(context, name));
  put(context, { 'server.js': app('image') });
  return context;
}

test('installs from a tarball, also in the Dockerfile, and serves and reloads even with koffi missing', {
  tags: 'slow',
}, async (context) => {
  needs(context, 'npm');
  const directory = await installAndUse(await tarball());
  await checkTypes(directory);
  await buildAndRunImage(buildContext(directory));

  const check = await execute(
    'node_modules/.bin/portwright',
    ['check', '--cluster-url', 'redis://127.0.0.1:1'],
    { cwd: directory, env },
  );
  expect(check).toMatchObject({ status: 2, stderr: expect.stringContaining('npm install ioredis') });
  // npm refuses a version that is outside our peer range.
  await must(directory, 'npm', 'install', '--dry-run', '--strict-peer-deps', 'ioredis@5');
  expect(existsSync(join(directory, 'node_modules/koffi'))).toBe(true);
  rmSync(join(directory, 'node_modules/koffi'), { recursive: true });
  const protos = ['tcp', 'tls', 'udp', 'unix'];
  const port = protos.map((proto) => (proto === 'unix' ? `${directory}/s` : `127.0.0.1:0/${proto}`));
  const options = { port, workers: 2, ...(await certificate(directory)).options };
  const daemon = await Daemon.start(app('v1', options), { directory, env });
  const load = churn(protos.map((proto, index) => checkedLane(proto, daemon.listeners[index].port)));
  expect(await daemon.reload(app('v2', { ...options, port: [...port, '127.0.0.2:0'] }))).toBe('Reloaded.');
  for (const [index, proto] of protos.entries())
    expect(await askOn(proto, daemon.listeners[index].port, '')).toMatch(/^v2/);
  expect((await load.stop()).failures).toEqual([]);
  expect(await daemon.reload(app('v3', { port: './d|unixdgram' }))).toMatch(/need the direct engine/);
});

test('installs from a git URL', { tags: 'slow' }, async (context) => {
  needs(context, 'npm', 'git');
  await installAndUse(await gitRepository());
});
