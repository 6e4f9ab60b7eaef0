/**
 * The table of package managers and test runners in docs/platforms.md. npm has its tests in package.test.ts.
 *
 * @module-tag slow
 */
import { readFileSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { put, ROOT } from '../support/files.ts';
import { emptyDirectory, env, gitRepository, must, tarball } from '../support/installs.ts';
import { needs, PLATFORMS, SYSTEM_PATH } from '../support/needs.ts';
import { execute } from '../support/processes.ts';

const PNPM = join(PLATFORMS, '@pnpm/exe.linux-x64/pnpm');
const PNPM_10 = join(PLATFORMS, 'pnpm10/bin/pnpm.cjs');
const [YARN, JEST] = ['yarn/bin/yarn.js', 'jest/bin/jest.js'].map((path) => join(PLATFORMS, path));
const PNPM_SETTING = /```yaml\n([^`]*)```/.exec(readFileSync(join(ROOT, 'docs/platforms.md'), 'utf8'))[1];

function project(files = {}) {
  const directory = emptyDirectory();
  put(directory, { 'package.json': '{}', ...files });
  return directory;
}

async function expectKoffiToLoad(directory) {
  const script =
    "new (require('portwright').Server)({ port: '127.0.0.1:0', engine: 'direct' }).start().then((server) => server.stop())";
  await must(directory, process.execPath, '-e', script);
}

test.for([
  { major: 12, pnpm: PNPM, setting: PNPM_SETTING, printed: / {2}"portwright@.*": true\n/ },
  { major: 10, pnpm: PNPM_10, setting: '', printed: /^onlyBuiltDependencies:\n.*\n/m },
])(
  "pnpm $major adds the git URL, with the manual's setting and the entry that it prints at the first try",
  async ({ pnpm, setting, printed }, context) => {
    needs(context, pnpm, 'git');
    const url = await gitRepository();
    const [cwd, bin] = [project({ 'pnpm-workspace.yaml': setting }), emptyDirectory()];
    // pnpm builds the package by calling whichever pnpm is on the PATH.
    symlinkSync(pnpm, join(bin, 'pnpm'));
    const add = () => execute('pnpm', ['add', url], { cwd, env: { ...env, PATH: `${bin}:${SYSTEM_PATH}` } });
    const first = await add();
    const entry = printed.exec(first.stdout + first.stderr)?.[0];
    expect(entry).toContain('portwright@');
    put(cwd, { 'pnpm-workspace.yaml': setting + entry });
    const { status, stdout, stderr } = await add();
    expect(status, stdout + stderr).toBe(0);
    await expectKoffiToLoad(cwd);
  },
);

test('yarn 1 adds the git URL', async (context) => {
  needs(context, YARN, 'git');
  const cwd = project();
  await must(cwd, process.execPath, YARN, 'add', '--non-interactive', await gitRepository());
  await expectKoffiToLoad(cwd);
});

const JEST_TESTS = `
  class Counter extends Server {
    processRequest(client) { return this.resumeRequest(client, { seen: new Map() }); }
    async resumeRequest(client, state) {
      client.resumeState = state;
      for await (const line of client.lines()) client.write(state.seen.set(line, Buffer.from(line)).size + '\\n');
    }
  }
  const ask = (client, line) => { client.write(line + '\\n'); return client.readLine(); };

  test('testServer moves a client', async () => {
    const server = await testServer(Counter, { logLevel: 0 });
    const client = await server.connect();
    await ask(client, 'a');
    await server.reload(class extends Counter { resumeRequest(client, state) { client.write('moved\\n'); return super.resumeRequest(client, state); } });
    expect([await client.readLine(), await ask(client, 'b')]).toEqual(['moved', '2']);
    await server.stop();
  });

  test.each(['direct', 'node'])("the %s engine serves a WebSocket, and knows Node's errors by their codes", async (engine) => {
    const server = await new Counter({ port: 'localhost:0/ws', engine, logLevel: 0 }).start();
    const port = server.listeners[0].show();
    const client = await connect(port, { engine });
    expect(await ask(client, 'a')).toBe('1');
    await expect(new Counter({ port, engine, logLevel: 0 }).start()).rejects.toMatchObject({ code: 'ERR_ADDRESS_IN_USE' });
    await client.close();
    await server.stop();
  });`;

const PROTOCOL =
  "{ object: (info, server) => new (require('portwright').SocketListener)(info, server, 'stream') }";
/** The second of each pair is what Babel makes of a default export. */
const NAMED_MODULES = {
  'tests.cjs': "exports.testLine = (line) => line.startsWith('good');",
  'compiled-tests.cjs': "exports.__esModule = true; exports.default = (line) => line.startsWith('good');",
  'protocol.cjs': `module.exports = ${PROTOCOL};`,
  'compiled-protocol.cjs': `exports.__esModule = true; exports.default = ${PROTOCOL};`,
};

const NAMED_MODULE_TESTS = `
  test.each(['', 'compiled-'])('options name a %sprotocol and tests by their paths', async (kind) => {
    const protocols = { mine: './' + kind + 'protocol.cjs' };
    const backend = await new Counter({ port: '127.0.0.1:0/mine', protocols, logLevel: 0 }).start();
    const destPort = '127.0.0.1:' + backend.listeners[0].port;
    const wrap = await new ProtoWrap({ listenPort: '127.0.0.1:0', destPort, tests: './' + kind + 'tests.cjs', logLevel: 0 }).start();
    const client = await connect(wrap.listeners[0].show());
    client.write('bad\\ngood\\n');
    client.end();
    expect([await client.readLine(), await client.readLine()]).toEqual(['1', null]);
    await client.close();
    await Promise.all([wrap.stop(), backend.stop()]);
  });`;

test('pnpm 12 adds the tarball with that setting, and Jest loads it as CommonJS and as a module', async (context) => {
  needs(context, PNPM, JEST, 'npm');
  const cwd = project({
    'pnpm-workspace.yaml': PNPM_SETTING,
    'required.test.js': `const { connect, ProtoWrap, Server } = require('portwright'), { testServer } = require('portwright/testing');${JEST_TESTS}${NAMED_MODULE_TESTS}`,
    ...NAMED_MODULES,
    'imported.test.mjs': `import { connect, Server } from 'portwright'; import { testServer } from 'portwright/testing';${JEST_TESTS}`,
  });
  await must(cwd, PNPM, 'add', await tarball());
  await must(cwd, process.execPath, JEST, '--no-cache', 'required');
  await must(cwd, process.execPath, '--experimental-vm-modules', JEST, '--no-cache', 'imported');
  // Node itself has one copy of each class, however the package is loaded.
  const script =
    "import('portwright').then(({ Server }) => console.log(Server === require('portwright').Server))";
  expect(await must(cwd, process.execPath, '-e', script)).toBe('true\n');
});
