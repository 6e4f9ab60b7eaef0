/** Real clients and real backends, through one reload after another. */
import { execFileSync } from 'node:child_process';
import { chownSync, existsSync, mkdirSync, readdirSync } from 'node:fs';
import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { freePort, hold } from '../support/clients.ts';
import { Daemon } from '../support/daemon.ts';
import { compiledExample } from '../support/examples.ts';
import { scratch } from '../support/files.ts';
import { MAIL_PROGRAMS, PASSWORD, startMailServers } from '../support/mail-servers.ts';
import { needs } from '../support/needs.ts';
import { childrenOf, execute, launch } from '../support/processes.ts';
import { redisServer } from '../support/redis.ts';

const RELOADS = 20;
const NOBODY = 65_534;
const SLOW = { tags: 'slow' };

function exampleProxy(port) {
  const flags = ['--port=127.0.0.1:0', `--backend=127.0.0.1:${port}`, '--reload-probation=0'];
  return Daemon.start(compiledExample('proxy.ts'), { flags });
}

/** Reloads, and waits until the old worker has gone. */
async function deploy(daemon) {
  const [old] = await daemon.workers();
  await daemon.command('reload');
  await expect.poll(() => childrenOf(daemon.pid)).toEqual([expect.toSatisfy((pid) => pid !== old)]);
}

async function startPostgres(context) {
  const versions = existsSync('/usr/lib/postgresql') ? readdirSync('/usr/lib/postgresql') : [];
  const program = (name) => `/usr/lib/postgresql/${versions.at(-1)}/bin/${name}`;
  needs(context, 'root', program('postgres'), 'psql');
  const [cwd, port] = [scratch(), await freePort()];
  const data = join(cwd, 'data');
  mkdirSync(data);
  chownSync(data, NOBODY, NOBODY);
  const asNobody = { cwd, uid: NOBODY, gid: NOBODY };
  execFileSync(program('initdb'), ['-D', data, '-U', 'test', '-A', 'trust', '--no-sync'], {
    ...asNobody,
    stdio: 'pipe',
  });
  const server = launch(
    program('postgres'),
    ['-D', data, '-h', '127.0.0.1', '-p', port, '-k', '', '-F'],
    asNobody,
  );
  // A fast shutdown, which also frees its shared memory.
  onTestFinished(() => server.child.kill('SIGINT') && server.exited);
  await expect.poll(() => server.stderr).toMatch('ready to accept connections');
  return port;
}

test('psql keeps its transaction and its temporary table', SLOW, async (context) => {
  const daemon = await exampleProxy(await startPostgres(context));
  const psql = launch('psql', [
    '-XAtq',
    '-v',
    'ON_ERROR_STOP=1',
    '-h',
    '127.0.0.1',
    '-p',
    daemon.port,
    '-U',
    'test',
    'postgres',
  ]);
  const send = (text) => psql.child.stdin.write(`${text};\n`);
  send('BEGIN; CREATE TEMPORARY TABLE visits (n int); SELECT 0');
  await expect.poll(() => psql.stdout).toBe('0\n');
  let rows = 0;
  const timer = setInterval(() => send(`INSERT INTO visits VALUES (${++rows})`), 3);
  onTestFinished(() => clearInterval(timer));
  for (let count = 0; count < RELOADS; count++) await deploy(daemon);
  clearInterval(timer);
  psql.child.stdin.end('SELECT count(*), count(DISTINCT n) FROM visits; COMMIT;\n');
  expect([await psql.exited, psql.stderr, psql.stdout]).toEqual([0, '', `0\n${rows}|${rows}\n`]);
  expect([(await daemon.status()).moved, await daemon.losses()]).toEqual([RELOADS, {}]);
});

test('a Redis subscriber gets every message once, in order', SLOW, async (context) => {
  needs(context, 'redis-cli');
  const daemon = await exampleProxy(new URL((await redisServer(context)).url).port);
  const subscriber = launch('redis-cli', ['-p', daemon.port, 'SUBSCRIBE', 'news']);
  await expect.poll(() => subscriber.stdout).toMatch(/news\n1\n/);
  const publisher = await hold(daemon.port);
  const sent = [];
  const timer = setInterval(
    () => publisher.write(`PUBLISH news m${sent.push(`m${sent.length + 1}`)}\r\n`),
    2,
  );
  onTestFinished(() => clearInterval(timer));
  for (let count = 0; count < RELOADS; count++) await deploy(daemon);
  clearInterval(timer);
  await expect.poll(() => subscriber.stdout.match(/^m\d+$/gm).join()).toBe(sent.join());
  expect((await daemon.status()).moved).toBe(2 * RELOADS);
});

test(
  'Postfix gets each message of smtp-source once, and IDLE clients of Dovecot hear of them',
  SLOW,
  async (context) => {
    needs(context, ...MAIL_PROGRAMS, 'smtp-source');
    const ports = {};
    for (const name of ['smtp', 'smtpProxy', 'imap', 'imapProxy', 'pop3', 'pop3Proxy'])
      ports[name] = await freePort();
    const mail = await startMailServers(ports);
    onTestFinished(() => mail.stop());
    const wrap = (kind, ...flags) =>
      Daemon.command([
        'wrap',
        kind,
        '--listen-port=127.0.0.1:0',
        `--dest-port=127.0.0.1:${ports[kind]}`,
        '--reload-probation=0',
        ...flags,
      ]);
    const [smtp, imap] = await Promise.all([wrap('smtp', '--relay-domain-list=ours.test'), wrap('imap')]);
    const until = async (client, pattern) => {
      while (!pattern.test((await client.line()) ?? expect.fail(`It closed before ${pattern}.`)));
    };
    const idlers = await Promise.all(Array.from({ length: 5 }, () => hold(imap.port)));
    for (const client of idlers) {
      client.write(`a LOGIN alice ${PASSWORD}\r\nb EXAMINE INBOX\r\nc IDLE\r\n`);
      await until(client, /^\+ /);
    }

    // Each run keeps its three sessions open from one message to the next.
    const MESSAGES = 150;
    let [runs, reloading] = [0, true];
    const sending = (async () => {
      for (; reloading; runs++) {
        const flags = [
          '-d',
          '-s',
          3,
          '-m',
          MESSAGES,
          '-f',
          'a@far.test',
          '-t',
          'alice@ours.test',
          `127.0.0.1:${smtp.port}`,
        ];
        expect(await execute('smtp-source', flags)).toMatchObject({ status: 0, stderr: '' });
      }
    })();
    for (let count = 0; count < RELOADS; count++) await Promise.all([deploy(smtp), deploy(imap)]);
    reloading = false;
    await sending;
    await mail.settled();
    const ids = mail.mailbox('alice').map((message) => /^Message-Id: (.*)/im.exec(message)[1]);
    expect([ids.length, new Set(ids).size]).toEqual([runs * MESSAGES, runs * MESSAGES]);
    for (const client of idlers) {
      await until(client, new RegExp(`^\\* ${ids.length} EXISTS`));
      client.write('DONE\r\n');
      await until(client, /^c OK/);
    }
    expect((await imap.status()).moved).toBe(idlers.length * RELOADS);
    expect((await smtp.status()).moved).toBeGreaterThan(0);
    expect([await smtp.losses(), await imap.losses()]).toEqual([{}, {}]);
  },
);
