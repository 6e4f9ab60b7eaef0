/** The units in deploy/ under a real systemd, in namespaces of the test's own. */
import { execFileSync } from 'node:child_process';
import { mkdirSync, readFileSync } from 'node:fs';
import { basename, join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { certificate, put, ROOT, scratch } from '../support/files.ts';
import { needs } from '../support/needs.ts';
import { childrenOf, execute, launch } from '../support/processes.ts';

const shipped = (name) => readFileSync(join(ROOT, 'deploy', name), 'utf8');
const TARGET = '[Unit]\nDefaultDependencies=no\n';

/** `setup` runs before systemd, with the package at /srv/portwright and the test's files in $FILES. */
async function boot(context, directory, unit, setup) {
  needs(context, 'root', '/lib/systemd/systemd', 'unshare', 'nsenter', 'socat', 'useradd');
  const [cgroups, group] = [join(directory, 'cgroup'), basename(directory)];
  mkdirSync(cgroups);
  put(directory, {
    ...Object.fromEntries(['basic', 'sysinit', 'shutdown'].map((name) => [`units/${name}.target`, TARGET])),
    [`units/${unit}`]: shipped(unit),
    // There is no journal here.
    [`units/${unit}.d/test.conf`]:
      '[Service]\nEnvironment=PATH=/srv/bin\nStandardOutput=append:/run/output\n',
    setup: `FILES=${directory}
      useradd --system portwright
      mkdir /srv/portwright /srv/bin
      mount --bind ${ROOT} /srv/portwright
      touch /srv/bin/node && mount --bind ${process.execPath} /srv/bin/node
      ln -s /srv/portwright/dist/cli.js /srv/bin/portwright
      ${setup}`,
  });
  // These callbacks run in reverse, so this one runs when systemd has been killed.
  onTestFinished(async () => {
    const script = 'mount -t cgroup2 none "$0" && find "$0/$1" -depth -type d -exec rmdir {} +';
    const remove = () =>
      execFileSync('unshare', ['--mount', 'sh', '-c', script, cgroups, group], { stdio: 'pipe' });
    await expect.poll(remove).toBeDefined();
  });
  const outer = launch(join(ROOT, 'test/support/boot-systemd'), [directory, group]);
  const enter = (...command) => [
    '-t',
    childrenOf(outer.pid)[0],
    '--mount',
    '--pid',
    '--net',
    '--cgroup',
    ...command,
  ];
  const inside = (script) => execute('nsenter', enter('sh', '-c', script));
  await expect
    .poll(
      async () =>
        outer.stderr +
        (await inside('test "$(cat /proc/1/comm)" = systemd && systemctl is-system-running')).stdout,
    )
    .toBe('running\n');
  const must = async (script) => {
    const { status, stdout, stderr } = await inside(script);
    expect(status, stderr + (status && (await inside('cat /run/output')).stdout)).toBe(0);
    return stdout;
  };
  const dial = (address) => {
    const client = launch('nsenter', enter('socat', '-', address));
    return async (line) => {
      client.stdout = '';
      if (line) client.child.stdin.write(`${line}\r\n`);
      await expect.poll(() => client.stdout).toMatch(/\n$/);
      return client.stdout.trim();
    };
  };
  return { inside, must, dial, start: (...command) => launch('nsenter', enter(...command)) };
}

test('portwright.service runs without root, and a reload binds a low port and moves TLS', {
  tags: 'slow',
}, async (context) => {
  const directory = scratch();
  await certificate(directory);
  const server = (version, port) => `import { writeFileSync } from 'node:fs';
    import { createServer } from 'portwright';
    const canWrite = () => { try { return !writeFileSync('/srv/app/written', ''); } catch { return false; } };
    async function talk(client) {
      client.resumeState = {};
      for await (const _ of client.lines()) client.write(['${version}', process.getuid() > 0, canWrite()].join(' ') + '\\n');
    }
    const tls = { sslCertFile: '/srv/app/localhost.crt', sslKeyFile: '/srv/app/localhost.key', sslRecordLayer: 'direct' };
    await createServer({ port: ${JSON.stringify(port)}, workers: 2, reloadProbation: 0, ...tls }, { processRequest: talk, resumeRequest: talk }).run();`;
  put(directory, {
    'v1/server.js': server('v1', ['127.0.0.1:443/tls']),
    'v2/server.js': server('v2', ['127.0.0.1:443/tls', '127.0.0.1:80']),
  });
  const setup = `mkdir -m 777 /srv/app && cd /srv/app && cp -r $FILES/v1 $FILES/v2 $FILES/localhost.* . && ln -s v1 current
    for release in v1 v2; do mkdir $release/node_modules; ln -s /srv/portwright $release/node_modules/; echo '{"type":"module"}' >$release/package.json; done`;
  const { must, dial } = await boot(context, directory, 'portwright.service', setup);
  await must('systemctl start portwright');
  const ask = dial('OPENSSL:127.0.0.1:443,verify=0');
  expect(await ask('x')).toBe('v1 true false');
  await must('ln -sfn v2 /srv/app/current && systemctl reload portwright');
  expect([await ask('x'), await dial('TCP:127.0.0.1:80')('x')]).toEqual(['v2 true false', 'v2 true false']);
  expect(await must('cat /run/output')).not.toMatch(/"level":[456]0/);
});

test("portwright-mail@.service serves the postmaster's conf file, and a reload reads a list or fails", {
  tags: 'slow',
}, async (context) => {
  const [, conf] = /^```conf\n(.*?)^```/ms.exec(readFileSync(join(ROOT, 'docs/postmaster.md'), 'utf8'));
  const directory = scratch({ 'smtp.conf': conf });
  await certificate(directory, 'mail');
  const setup = `install -d -m 750 -g portwright /etc/portwright
    install -m 640 -g portwright $FILES/smtp.conf $FILES/mail.* /etc/portwright/ && touch /etc/portwright/blocked`;
  const { inside, must, dial, start } = await boot(context, directory, 'portwright-mail@.service', setup);
  const backend = start(
    '/srv/bin/node',
    '-e',
    `net.createServer((s) => s.on('data', (x) => /^PROXY/.test(x) ? s.write('220 hi\\r\\n') : s.write('250 ok\\r\\n'))).listen(10025, '127.0.0.1', () => console.log('up'))`,
  );
  await expect.poll(() => backend.stdout).toBe('up\n');
  await must('systemctl start portwright-mail@smtp');
  const ask = dial('TCP:127.0.0.1:25');
  expect([await ask(), await ask('HELO c')]).toEqual(['220 hi', '250 ok']);
  await must("echo spam.example >/etc/portwright/blocked && systemctl reload 'portwright-mail@*'");
  expect(await ask('MAIL FROM:<a@spam.example>')).toMatch(/^550/);
  expect(
    (await inside("echo 'two words' >/etc/portwright/blocked; systemctl reload portwright-mail@smtp")).status,
  ).not.toBe(0);
  expect([await ask('MAIL FROM:<a@spam.example>'), await must('cat /run/output')]).toEqual([
    expect.stringMatching(/^550/),
    expect.stringMatching(/blocked:1:/),
  ]);
});
