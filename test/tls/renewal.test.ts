/** A certificate's life: its names, its end, its revocation and its replacement. */
import { execFileSync } from 'node:child_process';
import { X509Certificate } from 'node:crypto';
import { once } from 'node:events';
import { readFileSync, renameSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { connect } from 'portwright';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { freePort, hold } from '../support/clients.ts';
import { app, Daemon } from '../support/daemon.ts';
import { serve } from '../support/embedded.ts';
import { certificate, put, scratch } from '../support/files.ts';
import { SECURE } from '../support/movable.ts';
import { needs } from '../support/needs.ts';
import { portwright } from '../support/processes.ts';

const DAY = 86_400_000;
const stamp = (days) => new Date(Date.now() + days * DAY).toISOString().replace(/[-:T]|\.\d+/g, '');

/** A CA, run by the openssl command. */
function authority(context, name = 'ca') {
  needs(context, 'openssl');
  const cwd = scratch({
    index: '',
    serial: '01\n',
    conf: '[ca]\ndefault_ca=d\n[d]\ndatabase=index\nserial=serial\nnew_certs_dir=.\ndefault_md=sha256\ndefault_crl_days=30\npolicy=p\n[p]\ncommonName=supplied\n',
  });
  const openssl = (line) => execFileSync('openssl', line.split(' '), { cwd, stdio: 'pipe' });
  const request = (who) =>
    `req -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -subj /CN=${who} -keyout ${who}.key`;
  const sign = (line) => openssl(`ca -batch -config conf -cert ${name}.crt -keyfile ${name}.key ${line}`);
  const path = (file) => join(cwd, file);
  openssl(`${request(name)} -x509 -days 90 -out ${name}.crt`);
  return {
    cwd,
    openssl,
    path,
    file: path(`${name}.crt`),
    cert: readFileSync(path(`${name}.crt`)),
    issue(who, from = -1, to = 60) {
      openssl(`${request(who)} -new -out request`);
      sign(`-in request -notext -startdate ${stamp(from)} -enddate ${stamp(to)} -out ${who}.crt`);
      const options = { sslCertFile: path(`${who}.crt`), sslKeyFile: path(`${who}.key`) };
      return { options, cert: readFileSync(options.sslCertFile), key: readFileSync(options.sslKeyFile) };
    },
    revoke: (who) => sign(`-revoke ${who}.crt`),
    list: (more = '') => sign(`-gencrl${more}`),
  };
}

const warningsOf = (server) => server.records.filter(({ level }) => level === 40).map(({ msg }) => msg);
const isServed = (port, tls) =>
  hold(port, { tls: { rejectUnauthorized: false, ...tls } }).then(
    async (client) => (await client.ask('hi')) !== null,
    () => false,
  );

async function servedName(port, servername) {
  const client = await hold(port, { tls: { rejectUnauthorized: false, servername } });
  return client.getPeerCertificate().subject.CN;
}

describe('revocation', () => {
  test.for(['in sslCaFile', 'PEM', 'DER'])(
    'a list refuses its clients and no others: %s',
    async (form, context) => {
      const [ca, other] = [authority(context), authority(context, 'other')];
      const clients = [ca.issue('good'), ca.issue('revoked'), other.issue('good'), other.issue('revoked')];
      for (const one of [ca, other]) one.revoke('revoked');
      put(ca.cwd, { cas: `${ca.cert}${other.cert}`, own: ca.list(), lists: `${ca.list()}${other.list()}` });
      if (form === 'DER') ca.openssl('crl -in own -outform der -out lists');
      if (form === 'in sslCaFile') put(ca.cwd, { cas: `${ca.cert}${ca.list()}${other.list()}${other.cert}` });
      const server = await serve({
        port: '127.0.0.1:0/tls',
        ...ca.issue('localhost').options,
        sslVerifyMode: 'require',
        sslCaFile: ca.path('cas'),
        ...(form !== 'in sslCaFile' && { sslCrlFile: ca.path('lists') }),
      });
      // The DER file has room for only one list.
      expect(warningsOf(server)).toEqual(
        form === 'DER' ? [expect.stringMatching(/none from .CN=other/)] : [],
      );
      const served = await Promise.all(clients.map(({ cert, key }) => isServed(server.port, { cert, key })));
      expect(served).toEqual([true, false, form !== 'DER', false]);
    },
  );

  test('a list that is damaged, cut or missing fails the start', async (context) => {
    const ca = authority(context);
    const list = String(ca.list());
    const options = { port: '127.0.0.1:0/tls', ...ca.issue('localhost').options, sslVerifyMode: 'require' };
    put(ca.cwd, { cut: ca.cert + list.slice(0, -30), damaged: ca.cert + list.replace(/\n.*\n/, '\n') });
    for (const file of ['cut', 'damaged'])
      await expect(serve({ ...options, sslCaFile: ca.path(file) })).rejects.toThrow(
        /revocation list in it is damaged/,
      );
    await expect(serve({ ...options, sslCaFile: ca.file, sslCrlFile: ca.file })).rejects.toThrow(
      /no revocation list/,
    );
  });

  test('with sslWatch, a new list takes effect by itself, and an old ticket does not get round it', async (context) => {
    const ca = authority(context);
    const { cert, key } = ca.issue('client');
    put(ca.cwd, { list: ca.list() });
    const files = { ...ca.issue('localhost').options, sslCaFile: ca.file, sslCrlFile: ca.path('list') };
    const daemon = await Daemon.start(
      app('v', { port: '127.0.0.1:0/tls', ...files, sslVerifyMode: 'require', sslWatch: true }),
    );
    const [session] = await once(await hold(daemon.port, { tls: { ...SECURE.tls, cert, key } }), 'session');
    expect(await isServed(daemon.port, { session })).toBe(true);
    ca.revoke('client');
    put(ca.cwd, { list: ca.list() });
    await expect.poll(() => daemon.log).toMatch('Reloaded.');
    expect(await isServed(daemon.port, { session, cert, key })).toBe(false);
  });

  test('connect() refuses a revoked server', async (context) => {
    const ca = authority(context);
    const { port } = await serve({ port: '127.0.0.1:0/tls', ...ca.issue('localhost').options });
    const dial = () =>
      connect(`localhost:${port}/tls`, { ipv: 4, sslCaFile: ca.file, sslCrlFile: ca.path('list') });
    put(ca.cwd, { list: ca.list() });
    (await dial()).destroy();
    ca.revoke('localhost');
    put(ca.cwd, { list: ca.list() });
    await expect(dial()).rejects.toThrow(/revoked/);
  });
});

describe('dates', () => {
  test('each kind of certificate and list is warned of from two weeks before its end', async (context) => {
    const ca = authority(context);
    const [fine, soon, old, early] = [
      ca.issue('fine', -1, 15),
      ca.issue('soon', -1, 13),
      ca.issue('old', -9, -1),
      ca.issue('early', 1),
    ];
    ca.openssl('pkcs12 -export -in old.crt -inkey old.key -passout pass: -out old.p12');
    put(ca.cwd, { list: ca.list(` -crl_lastupdate ${stamp(-9)} -crl_nextupdate ${stamp(-1)}`) });
    const warnings = async (options) =>
      warningsOf(await serve({ port: '127.0.0.1:0/tls', ...fine.options, ...options })).join('\n');
    expect(await warnings({})).toBe('');
    expect(await warnings(soon.options)).toMatch(
      /^The certificate of .CN=soon. in .*soon.crt. expires on 20/,
    );
    expect(await warnings({ port: '127.0.0.1:0', ...old.options })).toMatch(/CN=old.* expired on/);
    expect(await warnings({ sslSni: [`a.test ${Object.values(early.options).join(' ')}`] })).toMatch(
      /CN=early.* not valid until/,
    );
    expect(await warnings({ sslCertFile: ca.path('old.p12'), sslKeyFile: undefined })).toMatch(
      /old.p12. expired on/,
    );
    expect(
      await warnings({ sslVerifyMode: 'require', sslCaFile: ca.file, sslCrlFile: ca.path('list') }),
    ).toMatch(/^The revocation list of .CN=ca.* expired on/);
  });

  test('check, the start and a reload warn, and the date is a metric', async (context) => {
    const ca = authority(context);
    const { options, cert } = ca.issue('old', -9, -1);
    const check = await portwright([
      'check',
      '--port=127.0.0.1:0/tls',
      `--ssl-cert-file=${options.sslCertFile}`,
      `--ssl-key-file=${options.sslKeyFile}`,
    ]);
    expect(check).toMatchObject({ status: 0, stderr: expect.stringContaining('expired on') });
    const adminPort = await freePort();
    const daemon = await Daemon.start(
      app('v', { port: '127.0.0.1:0/tls', adminPort, workers: 2, ...options }),
    );
    await daemon.reload();
    expect(daemon.log.match(/expired on/g)).toHaveLength(2);
    const text = await (await fetch(`http://127.0.0.1:${adminPort}/metrics`)).text();
    const [, seconds] = /^portwright_certificate_expiry_timestamp_seconds\{file=".*old.crt"\} (\d+)$/m.exec(
      text,
    );
    expect(seconds * 1000).toBe(Date.parse(new X509Certificate(cert).validTo));
  });

  test('a server that runs on is warned each day', async (context) => {
    const { options } = authority(context).issue('a', -1, 15.5);
    vi.useFakeTimers({ toFake: ['setInterval', 'clearInterval', 'Date'] });
    onTestFinished(() => void vi.useRealTimers());
    const server = await serve({ port: '127.0.0.1:0/tls', engine: 'node', ...options });
    vi.advanceTimersByTime(3 * DAY);
    expect(warningsOf(server)).toEqual([
      expect.stringMatching('expires on'),
      expect.stringMatching('expires on'),
    ]);
  });
});

describe('sslWatch', () => {
  const link = (target, path) => {
    symlinkSync(target, `${path}.new`);
    renameSync(`${path}.new`, path);
  };
  async function versions() {
    const directory = scratch();
    for (const name of ['one', 'two']) await certificate(join(directory, name), `${name}.test`, 'tls');
    const options = {
      port: '127.0.0.1:0/tls',
      sslWatch: true,
      sslCertFile: join(directory, 'crt'),
      sslKeyFile: join(directory, 'key'),
    };
    return { options, point: (name, target) => link(target, join(directory, name)) };
  }

  test("follows Kubernetes's swap of a directory, with one reload", async () => {
    const { options, point } = await versions();
    for (const [name, target] of [
      ['..data', 'one'],
      ['crt', '..data/tls.crt'],
      ['key', '..data/tls.key'],
    ])
      point(name, target);
    const daemon = await Daemon.start(app('v', options));
    for (const name of ['two', 'one']) {
      point('..data', name);
      await expect.poll(() => servedName(daemon.port)).toBe(`${name}.test`);
    }
    await expect.poll(() => daemon.log.match(/Reloaded\./g)).toHaveLength(2);
  });

  test.each(['run', 'start'])(
    "follows certbot's swap of each file under %s(), and waits for a matching pair",
    async (how) => {
      const { options, point } = await versions();
      for (const name of ['crt', 'key']) point(name, `one/tls.${name}`);
      const server = how === 'run' ? await Daemon.start(app('v', options)) : await serve(options);
      const log = () => (how === 'run' ? server.log : JSON.stringify(server.records));
      point('crt', 'two/tls.crt');
      await expect.poll(log).toMatch(/old ones stay in use.*does not match/);
      expect(await servedName(server.port)).toBe('one.test');
      point('key', 'two/tls.key');
      await expect.poll(() => servedName(server.port)).toBe('two.test');
      expect(log()).not.toMatch('Reload failed');
    },
  );
});

describe('server names', () => {
  test('match in every spelling of the same name', async () => {
    const directory = scratch();
    const entry = async (name, subject) =>
      `${name} ${Object.values((await certificate(directory, subject)).options).join(' ')}`;
    const sslSni = [
      await entry('Plain.Test.', 'plain'),
      await entry('BÜCHER.test', 'books'),
      await entry('*.bücher.test.', 'wild'),
    ];
    const { port } = await serve({
      port: '127.0.0.1:0/tls',
      ...(await certificate(directory)).options,
      sslSni,
    });
    const names = {
      plain: ['plain.test', 'PLAIN.test.'],
      books: ['xn--bcher-kva.test', 'XN--BCHER-KVA.TEST.', 'bücher.test'],
      wild: ['a.xn--bcher-kva.test.', 'ä.bücher.test'],
      localhost: ['plain.test..', 'a.b.xn--bcher-kva.test'],
    };
    for (const [subject, spellings] of Object.entries(names))
      for (const name of spellings) expect([name, await servedName(port, name)]).toEqual([name, subject]);
  });

  test.each([
    ['A.Test.', {}, 'a.test'],
    ['127.0.0.1', {}, 'false'],
    ['a.test', { servername: 'Bücher.test.' }, 'xn--bcher-kva.test'],
  ])('connect() to %s with %o sends %s', async (host, tls, sent) => {
    const { options } = await certificate(scratch(), sent === 'false' ? 'localhost' : sent);
    const { port } = await serve({ port: '127.0.0.1:0/tls', ...options }, (client) =>
      client.write(`${client.tls.servername}`),
    );
    const lookup = async () => [{ address: '127.0.0.1' }];
    await using client = await connect(`${host}:${port}/tls`, {
      lookup,
      tls,
      sslCaFile: options.sslCertFile,
    });
    expect(await client.readLine()).toBe(sent);
  });
});
