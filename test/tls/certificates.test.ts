/** Certificates and keys in the forms that people have them in, made by the openssl command. */
import { execFileSync } from 'node:child_process';
import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { connect as tlsConnect } from 'node:tls';
import { connect } from 'portwright';
import { expect, test } from 'vitest';
import { ask, hold, talker } from '../support/clients.ts';
import { app, Daemon } from '../support/daemon.ts';
import { ENGINES, serve } from '../support/embedded.ts';
import { put, scratch } from '../support/files.ts';
import { needs } from '../support/needs.ts';
import { execute } from '../support/processes.ts';

const SCRIPT = `set -e
  make() { name=$1 cn=$2 key=$3; shift 3
    openssl req -x509 -newkey $key -nodes -subj /CN=$cn -addext subjectAltName=DNS:$cn -keyout $name.key -out $name.crt "$@"; }
  EC='ec -pkeyopt ec_paramgen_curve:P-256'
  make root root "$EC"; make middle middle "$EC" -CA root.crt -CAkey root.key
  make ec localhost "$EC" -CA middle.crt -CAkey middle.key; make rsa localhost rsa:2048 -CA root.crt -CAkey root.key
  make other other.test "$EC" -CA root.crt -CAkey root.key; make other-rsa other.test rsa:2048 -CA root.crt -CAkey root.key
  cat root.crt middle.crt ec.crt > reversed.pem
  openssl x509 -in rsa.crt -outform der -out rsa.der; openssl pkey -in rsa.key -outform der -out key.der
  openssl x509 -in root.crt -outform der -out root.der
  openssl pkey -in rsa.key -aes256 -passout pass:right -out locked.key
  openssl rsa -in rsa.key -traditional -aes256 -passout pass:right -out old-locked.key
  openssl pkcs8 -topk8 -in rsa.key -outform der -passout pass:right -out locked.der
  openssl pkcs12 -export -in ec.crt -inkey ec.key -certfile middle.crt -passout pass:right -out ec.p12
  openssl pkcs12 -export -legacy -in rsa.crt -inkey rsa.key -passout pass:right -out legacy.p12
  openssl crl2pkcs7 -nocrl -certfile rsa.crt -out rsa.p7b; openssl req -new -key rsa.key -subj /CN=x -out rsa.csr`;

let made;

function files(context) {
  needs(context, 'openssl');
  const cwd = scratch();
  if (!made) {
    execFileSync('sh', ['-c', SCRIPT], { cwd, stdio: 'pipe' });
    const names = execFileSync('find', ['.', '-maxdepth', '1', '-type', 'f'], { cwd })
      .toString()
      .trim()
      .split('\n');
    made = Object.fromEntries(names.map((name) => [name.slice(2), readFileSync(`${cwd}/${name}`)]));
    const indent = (name) => String(made[name]).replace(/^/gm, '    ');
    Object.assign(made, {
      'indented.pem': `# ours\n${indent('rsa.crt')}${indent('rsa.key')}`,
      'indented-ca.pem': indent('middle.crt') + indent('root.crt'),
      'windows.pem': Buffer.from(
        `\ufeff${made['rsa.crt']}${made['rsa.key']}`.replaceAll('\n', '\r\n'),
        'utf16le',
      ),
      'one-line.pem': `${made['rsa.crt']}${made['rsa.key']}`.replaceAll('\n', '\\n'),
      'cut.pem': made['rsa.crt'].subarray(0, 300),
      empty: '',
    });
  }
  put(cwd, made);
  const paths = (options) =>
    Object.fromEntries(
      Object.entries(options).map(([name, value]) => [name, /File$/.test(name) ? `${cwd}/${value}` : value]),
    );
  const start = (options, members) => serve({ port: '127.0.0.1:0/tls', ...paths(options) }, members);
  return { cwd, paths, start, tls: { ca: made['root.crt'], servername: 'localhost' } };
}

const RSA = { sslCertFile: 'rsa.crt', sslKeyFile: 'rsa.key' };

test.for([
  { sslCertFile: 'reversed.pem', sslKeyFile: 'ec.key' },
  { sslCertFile: 'rsa.der', sslKeyFile: 'key.der' },
  { sslCertFile: 'ec.p12', sslPassphrase: 'right' },
  ...['indented.pem', 'windows.pem', 'one-line.pem'].map((sslCertFile) => ({ sslCertFile })),
  ...['locked.key', 'old-locked.key', 'locked.der'].map((sslKeyFile) => ({
    ...RSA,
    sslKeyFile,
    sslPassphrase: 'right',
  })),
])('%j is served', async (options, context) => {
  const { start, tls } = files(context);
  expect(await ask((await start(options)).port, 'x', { tls })).toBe('x');
});

test.for(['indented-ca.pem', 'root.der'])(
  'the CA file %s is read, by a server and by connect',
  async (sslCaFile, context) => {
    const { start, paths } = files(context);
    const { port } = await start({
      ...RSA,
      sslCaFile,
      sslVerifyMode: 'SSL_VERIFY_PEER | SSL_VERIFY_FAIL_IF_NO_PEER_CERT',
    });
    await using client = await connect(`localhost:${port}/tls`, paths({ ...RSA, sslCaFile, ipv: 4 }));
    client.write('x\n');
    expect(await client.readLine()).toBe('x');
  },
);

test.for([
  [{ ...RSA, sslKeyFile: 'locked.key' }, /locked.key.*encrypted key.*Set sslPassphrase.*openssl pkey/],
  [{ ...RSA, sslKeyFile: 'old-locked.key', sslPassphrase: 'no' }, /old-locked.key.*sslPassphrase is wrong/],
  [{ ...RSA, sslKeyFile: 'locked.der' }, /encrypted key.*openssl pkey -inform der/],
  [{ sslCertFile: 'ec.p12' }, /ec.p12.*PKCS#12.*Set sslPassphrase.*openssl pkcs12/],
  [{ sslCertFile: 'legacy.p12', sslPassphrase: 'right' }, /PKCS#12.*openssl pkcs12 .* -legacy/],
  [
    { sslCertFile: 'ec.p12', sslPassphrase: 'right', sslCaFile: 'root.crt', sslVerifyMode: 'require' },
    /would trust/,
  ],
  [{ ...RSA, sslCaFile: 'ec.p12' }, /ec.p12.*It is PKCS#12/],
  [{ ...RSA, sslCertFile: 'rsa.p7b' }, /PKCS#7.*openssl pkcs7/],
  [{ ...RSA, sslCertFile: 'rsa.csr' }, /certificate request/],
  [{ sslCertFile: 'rsa.key', sslKeyFile: 'rsa.crt' }, /swapped/],
  [{ sslCertFile: 'rsa.crt' }, /no private key.*sslKeyFile/],
  [{ ...RSA, sslCertFile: 'cut.pem' }, /has no end/],
  [{ ...RSA, sslCaFile: 'empty' }, /It is empty/],
  [{ ...RSA, sslVersion: 'TLSv1_2', sslMinVersion: 'TLSv1.3' }, /sslVersion allows only/],
])('%j is refused with the way out', async ([options, message], context) => {
  await expect(files(context).start(options)).rejects.toThrow(message);
});

test.for([
  ['TLSv1_3', [false, true]],
  ['tlsv12', [true, false]],
  ['SSLv23:!SSLv2:!SSLv3:!TLSv1:!TLSv1_1', [true, true]],
  ['SSLv23:!TLSv1_2', [false, true]],
])('sslVersion %s sets the versions', async ([sslVersion, expected], context) => {
  const { start, tls } = files(context);
  const { port } = await start({ ...RSA, sslVersion });
  const speaks = (version) =>
    ask(port, 'x', { tls: { ...tls, minVersion: version, maxVersion: version } }).then(Boolean, () => false);
  expect([await speaks('TLSv1.2'), await speaks('TLSv1.3')]).toEqual(expected);
});

test.for(ENGINES)(
  'on the %s engine, each name gets its own certificate, of the kind that the client can use',
  async (engine, context) => {
    const { start, cwd, tls } = files(context);
    const entry = (name, file) => `${name} ${cwd}/${file}.crt ${cwd}/${file}.key`;
    const sslSni = [
      entry('other.test', 'other'),
      entry('both.test', 'other'),
      entry('both.test', 'other-rsa'),
    ];
    const { port } = await start({
      ...RSA,
      sslAltCertFile: 'reversed.pem',
      sslAltKeyFile: 'ec.key',
      sslSni,
      engine,
    });
    const shown = async (servername, sigalgs) => {
      const client = await hold(port, {
        tls: { ...tls, servername, sigalgs, checkServerIdentity() {} },
      }).catch(() => undefined);
      const certificate = client?.getPeerCertificate();
      return certificate && `${certificate.subject.CN} ${certificate.modulus ? 'rsa' : 'ec'}`;
    };
    const [rsa, ec] = ['rsa_pss_rsae_sha256', 'ecdsa_secp256r1_sha256'];
    expect([await shown('other.test', `${rsa}:${ec}`), await shown('other.test', rsa)]).toEqual([
      'other.test ec',
      undefined,
    ]);
    expect([await shown('both.test', rsa), await shown('both.test', ec)]).toEqual([
      'other.test rsa',
      'other.test ec',
    ]);
    expect([await shown('', rsa), await shown('localhost', ec)]).toEqual(['localhost rsa', 'localhost ec']);
  },
);

test.for([
  (path) => ({ port: { port: path, proto: 'tls' } }),
  (path) => ({ port: path, proto: 'tls' }),
  (path) => ({ port: `${path}|ssl` }),
])('tls on a path is TLS, form %#', async (form, context) => {
  const { start, cwd, tls, paths } = files(context);
  const server = await start({ ...RSA, ...form(`${cwd}/s`) });
  expect([await ask(`${cwd}/s`, 'x', { tls }), await ask(`${cwd}/s`, 'plain text')]).toEqual([
    'x',
    expect.not.stringMatching(/plain/),
  ]);
  await using client = await connect(server.listeners[0].show(), paths({ sslCaFile: 'root.crt' }));
  expect(client.tls.authorized).toBe(true);
});

/** Connects, and gives whether the session was resumed, the worker's answer, and the session to use next. */
async function visit(port, tls, session) {
  const socket = talker(tlsConnect({ host: '127.0.0.1', port, ...tls, session }));
  let next = session;
  socket.on('session', (fresh) => {
    next = fresh;
  });
  await once(socket, 'secureConnect');
  const [resumed, answer] = [socket.isSessionReused(), await socket.ask('')];
  return { resumed, answer, session: next, socket };
}

test.for(['TLSv1.2', 'TLSv1.3'].flatMap((version) => ['node', 'direct'].map((layer) => [version, layer])))(
  '%s sessions with the %s record layer resume on every worker and across a reload, under the same rules only',
  async ([maxVersion, sslRecordLayer], context) => {
    const { cwd, tls: trust } = files(context);
    const tls = { ...trust, maxVersion, cert: made['other.crt'], key: made['other.key'] };
    const port = ['127.0.0.1:0/tls', { port: '127.0.0.2:0/tls', sslVerifyMode: 'require' }];
    const options = {
      ...RSA,
      port,
      sslRecordLayer,
      workers: 3,
      sslCaFile: 'root.crt',
      sslVerifyMode: 'optional',
    };
    const daemon = await Daemon.start(app('v', options), { directory: cwd });
    const { session, socket } = await visit(daemon.port, tls);
    const visits = await Promise.all(Array.from({ length: 30 }, () => visit(daemon.port, tls, session)));
    for (const one of [{ socket }, ...visits]) one.socket.destroy();
    expect(new Set(visits.map(({ resumed }) => resumed))).toEqual(new Set([true]));
    expect(new Set(visits.map(({ answer }) => answer)).size).toBeGreaterThan(1);
    const resumes = async (to = daemon.port, host = '127.0.0.1') => {
      const result = await visit(to, { ...tls, host }, session);
      result.socket.destroy();
      return result.resumed;
    };
    expect(await resumes(daemon.listeners[1].port, '127.0.0.2')).toBe(false);
    await daemon.reload(app('v', { ...options, workers: 1 }));
    expect(await resumes()).toBe(true);
    await daemon.reload(app('v', { ...options, workers: 1, sslVerifyMode: 'require' }));
    expect(await resumes()).toBe(false);
    await daemon.reload({
      'app.mjs': app('v', { ...options, workers: 1 }),
      'root.crt': made['indented-ca.pem'],
    });
    expect(await resumes()).toBe(false);
  },
);

test('openssl s_client resumes after a reload', async (context) => {
  const { cwd } = files(context);
  const daemon = await Daemon.start(app('v', { ...RSA, port: '127.0.0.1:0/tls' }), { directory: cwd });
  const client = (flag) =>
    execute('openssl', ['s_client', '-tls1_2', '-connect', `127.0.0.1:${daemon.port}`, flag, 'session'], {
      cwd,
    });
  expect((await client('-sess_out')).stdout).toMatch(/^New, /m);
  await daemon.reload();
  expect((await client('-sess_in')).stdout).toMatch(/^Reused, /m);
});
