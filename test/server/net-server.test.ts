/** The same conf files and arguments, given to Debian's Net::Server and to us. */
import { join } from 'node:path';
import { option, parseInfo, resolveInfo, Server } from 'portwright';
import { expect, test } from 'vitest';
import { admits } from '../../packages/core/src/access/rules.ts';
import { NUMBERED_LEVELS } from '../../packages/core/src/log/levels.ts';
import { mergeSettings } from '../../packages/core/src/options/settings.ts';
import { serverOptions } from '../../packages/preset/src/options.ts';
import { ask } from '../support/clients.ts';
import { app, Daemon } from '../support/daemon.ts';
import { serve } from '../support/embedded.ts';
import { put, ROOT, scratch } from '../support/files.ts';
import { needs } from '../support/needs.ts';
import { execute, portwright } from '../support/processes.ts';

const PEERS = [
  '10.0.0.1',
  '10.1.2.3',
  '11.0.0.0',
  '127.0.0.1',
  '127.0.0.2',
  '127.0.0.5',
  '127.0.0.6',
  '192.168.7.7',
  '::1',
  '2001:db8::5',
];

/** Lines of conf, or a list of arguments. Every case also has `ipv 4` and `port 127.0.0.1:7` unless it names its own. */
const SAME = [
  ...[
    '80',
    ':80',
    '*:80',
    '127.0.0.1:80',
    '127.0.0.1, 80, udp',
    '127.0.0.1|80|UDP',
    '127.0.0.1 80 TCP',
    '[::1]:80/IPv6',
    '80/IPv6',
    '80/ipv4/IPV6',
    '80|IPv46',
    '080',
    '127.1:80',
    '127.000.000.001:80',
    '80/SSL',
    '80/Net::Server::Proto::UDP',
    '/tmp/s|unix',
    '/tmp/s|UNIXDGRAM',
  ].map((port) => `port ${port}`),
  ...['4', '6', '46', '64', 'v4', 'V6', 'v4v6', 'IPv4IPv6', '4,6', '4 6', 'ipv4/ipv6'].map(
    (ipv) => `port 80\nipv ${ipv}`,
  ),
  'port 80\nhost 127.0.0.2\nhost 127.0.0.3',
  'port 80\nport 81\nhost 127.0.0.2\nhost 127.0.0.3',
  'port 80\nport 81\nport 82\nhost 127.0.0.2\nproto tcp\nproto UDP',
  'port 80\nhost [127.0.0.2]',
  'port 80\nhost=\nproto=',
  '--port 80',
  ...[
    '127.0.0.2-127.0.0.5',
    '127.0.0.2 - 127.0.0.5',
    '10/8',
    '10.0/16',
    '10.0.0/24',
    '10.0.0.0 / 8',
    '10.9.9.9/8',
    '010.000.000.000/8',
    '0/0',
    '127.0.0.2/32',

    '2001:DB8::/32',
    '2001:db8::1-2001:db8::9',
  ].flatMap((network) => [`cidr_allow ${network}`, `allow .*\ncidr_deny ${network}`]),
  'cidr_deny=',
  'deny=\nallow 127.*',
  'cidr_allow 10/8\ncidr_allow=',
  ...['^127\\.0\\.0\\.[12]$', '\\A127\\.0\\.0\\.1\\z', '[[:digit:].]+', '(?i)2001:DB8::5', '.*:.*'].map(
    (pattern) => `allow ${pattern}`,
  ),
  ...['0', '1', '2', 'double', 'DOUBLE', 'double-debug', '2-detail', 'yes', '3'].map(
    (value) => `reverse_lookups ${value}`,
  ),
  ...['0', '1', 'debug', 'detail'].map((value) => `double_reverse_lookups ${value}`),
  ...['0', '3', '4', '5', '99', '03'].map((level) => `log_level ${level}`),
  'log_level 1\nlog_level 3',
  ...['0', '1', '2', 'yes'].flatMap((value) => [`background ${value}`, `setsid ${value}`]),
  'setseid 1',
  'user nobody\nuser=\ngroup daemon bin',
  'listen 10\nmax_servers 20\nmax_requests 5\nudp_recv_len 512',
  'serialize flock\ncheck_for_dead 5\nno_client_stdout 1\nmin_child_ttl 3',
  ...['PreFork\nserver_type Fork', 'Nope\nserver_type Single', 'MultiType\nserver_type PreForkSimple'].map(
    (types) => `server_type ${types}`,
  ),
  ['port=6001'],
  ['port', '6001'],
  ['--port 6001'],
  ['--port', '6001', 'log_level=4', 'cidr_allow', '10/8'],
  ['--reverse_lookups', 'double'],
  ['--reverse_lookups=2', '--setsid'],
  ['--port=1', '--host', '127.0.0.2', '--host', '127.0.0.3'],
  ['--server_type', 'Fork', '--server_type', 'Single'],
  ['--no_client_stdout', '1', '--cidr_deny='],
];

/** Each has its reason in docs/net-server.md. */
const DIFFERENT = [
  'port 80\nproto tcp\nproto udp',
  'background no',
  'setsid',
  'allow=',
  'cidr_alow 10/8',
  'cidr_allow 127.0.0.1',
  'cidr_allow ::/0',
  'cidr_allow ::1/128',
  'cidr_allow ::ffff:10.0.0.0/104',
  'log_level loud',
  'max_servers many',
  'max_servers 5000',
  'listen 0',
  'LOG_LEVEL 3',
  'deny ^::ffff:127\\.0\\.0\\.2$\nallow .*',
  ['--nosuch', '1'],
  ['user', 'nobody'],
];

const bindings = async (infos) =>
  (await resolveInfo(infos))
    .map(({ host, port, proto }) => `${host} ${port} ${proto.toLowerCase().replace(/.*::/, '')}`)
    .sort();

async function ours({ file, args }, { type, listen, udp_recv_len }) {
  try {
    const settings = mergeSettings(serverOptions, { code: { confFile: file }, args, warn() {} });
    return {
      ports: await bindings(parseInfo(settings.port, settings)),
      admits: PEERS.map((peer) => admits(settings, peer, undefined)),
      lookups:
        settings.doubleReverseLookups || settings.reverseLookups === 'double'
          ? 'double'
          : settings.reverseLookups
            ? 'single'
            : 'none',
      background: settings.background || settings.setsid,
      // The defaults of these differ, so they count only where the case sets them.
      type: type && settings.serverType,
      listen: listen === null ? '' : `${settings.listen}`,
      udp_recv_len: udp_recv_len === null ? '' : `${settings.udpRecvLen}`,
      log_level: NUMBERED_LEVELS.indexOf(settings.logLevel),
      rest: [settings.maxServers, settings.maxRequests, settings.user, settings.group].join(),
    };
  } catch (error) {
    return { error: error.message };
  }
}

async function perls(outcome) {
  if (outcome.error) return outcome;
  const { ports, listen, udp_recv_len, log_level, max_servers, max_requests, user, group, ...same } = outcome;
  // Net::Server leaves a host as text for the resolver, which is what reads its short forms.
  const { lookup } = await import('node:dns/promises');
  const resolved = ports.map(async (info) => ({
    ...info,
    host: /^[\d.]+$/.test(info.host) ? (await lookup(info.host)).address : info.host || '*',
    port: Number(info.port) || info.port,
    ipv: Number(info.ipv) || '*',
  }));
  return {
    ...same,
    ports: await bindings(await Promise.all(resolved)),
    listen: `${listen ?? ''}`,
    udp_recv_len: `${udp_recv_len ?? ''}`,
    log_level: Number(log_level),
    rest: [max_servers, max_requests, user, group].join(),
  };
}

test('we read what Net::Server reads, as it does, but for the listed differences', async (context) => {
  needs(context, 'perl', '/usr/share/perl5/Net/Server.pm', '/usr/share/perl5/Net/CIDR.pm');
  const directory = scratch();
  const cases = [...SAME, ...DIFFERENT].map((given, index) => {
    const conf = typeof given === 'string' ? given : '';
    const defaults = `${/^ipv/m.test(conf) ? '' : 'ipv 4\n'}${/port /.test(conf) ? '' : 'port 127.0.0.1:7\n'}`;
    put(directory, { [index]: `${defaults}${conf}\n` });
    return { given, file: join(directory, `${index}`), args: conf ? [] : given, peers: PEERS };
  });
  const input = cases.map((one) => `${JSON.stringify(one)}\n`).join('');
  const { stdout } = await execute('perl', [join(ROOT, 'test/support/net-server.pl')], { input });
  const outcomes = stdout
    .trimEnd()
    .split('\n')
    .map((line) => JSON.parse(line));
  expect(outcomes).toHaveLength(cases.length);
  for (const [index, one] of cases.entries()) {
    const [mine, theirs] = [await ours(one, outcomes[index]), await perls(outcomes[index])];
    if (SAME.includes(one.given)) expect.soft(mine, JSON.stringify(one.given)).toEqual(theirs);
    else expect.soft(mine, JSON.stringify(one.given)).not.toEqual(theirs);
  }
});

test.each([
  ['port 0:6001/tcp', 0, /^0.0.0.0:6001\/tcp\n$/],
  ['port 6001\nhost 0', 0, /^0.0.0.0:6001\/tcp\n$/],
  ['port ./s\nunix_type sock_dgram', 0, /^.\/s\|unixdgram\n$/],
  ['port 1\nsetseid 1', 0, /setseid is not a declared option.*Did you mean setsid/],
  ['port 1\ncidr_deny=', 0, /a.conf:2: cidr_deny has no value/],
  ['port 1\nhost 127.0.0.1\nhost ::1', 0, /::1 is not bound/],
  ['port 1\nsyslog_facility LOG_LOCAL3\nsyslog_logsock UNIX', 0, /:1\/tcp/],
  ['cidr_allow=', 2, /anyone could connect/],
  ['usr nobody', 2, /Did you mean user/],
  ['hots 127.0.0.1', 2, /Did you mean host/],
  ['cidr_allow 10.0.0.9-10.0.0.1', 2, /lower address/],
  ['log_file Log::Log4perl', 2, /logFunction/],
  ['syslog_logsock console', 2, /no such socket/],
  ['server_type PSGI', 2, /httpHandler/],
  ['server_type Thread', 2, /PreFork/],
  ['SSL_version TLSv1', 2, /neither TLS 1.2 nor 1.3/],
])('the conf file %j checks with status %i', async (conf, status, said) => {
  const result = await portwright(['check', '--conf-file', 'a.conf'], { cwd: scratch({ 'a.conf': conf }) });
  expect([result.status, result.stdout + result.stderr]).toEqual([status, expect.stringMatching(said)]);
});

test("a script and the command take Net::Server's words", async () => {
  const tell = "processRequest(client) { client.write(this.options.reverseLookups + '\\n'); }";
  const daemon = await Daemon.start(app('v', { port: 1 }, tell), {
    flags: ['port=127.0.0.1:0', '--reverse_lookups', 'double', 'user', 'x'],
  });
  expect(daemon.log).toMatch(/The word user is left to the script/);
  expect(daemon.port).not.toBe(1);
  expect((await portwright(['check', 'port=127.0.0.1:7', '--reverse_lookups', 'double'])).stdout).toBe(
    '127.0.0.1:7/tcp\n',
  );
});

test("a subclass's default gives way to the conf file and to code", async () => {
  class Mine extends Server {
    static options = {
      idleTimeout: option.withDefault('5m'),
      listen: option.withDefault(9),
      keepAlive: option.withDefault(1),
    };
  }
  const confFile = join(scratch({ 'a.conf': 'listen 10\nkeep_alive 2' }), 'a.conf');
  await using server = await new Mine({ port: '127.0.0.1:0', confFile, keepAlive: 3, logLevel: 0 }).start();
  expect(server.options).toMatchObject({ idleTimeout: 300, listen: 10, keepAlive: 3 });
  class Wrong extends Server {
    static options = { idelTimeout: option.withDefault(1) };
  }
  expect(() => new Wrong()).toThrow(/Did you mean idleTimeout/);
});

test("a port object takes Net::Server's keys", async () => {
  const server = await serve({ port: { port: '127.0.0.1:0', max_line_bytes: 3 } }, async (client) =>
    client.write(`${await client.readLine().catch((error) => error.code)}\n`),
  );
  expect(await ask(server.port, 'long')).toBe('ERR_READ_LIMIT');
});
