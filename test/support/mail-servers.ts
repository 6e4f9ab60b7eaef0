import { type ChildProcess, execFileSync, spawn } from 'node:child_process';
import { once } from 'node:events';
import { chmodSync, mkdirSync, mkdtempSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { connect } from 'node:net';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { setTimeout as pause } from 'node:timers/promises';

export const MAIL_PROGRAMS: string[] = [
  'root',
  '/usr/lib/postfix/sbin/master',
  '/usr/lib/dovecot/imap',
  '/usr/lib/dovecot/pop3',
];
export const PASSWORD = 'hunter2secret';
const USERS = ['alice', 'bob', 'carol', 'dave', 'erin'];
const NOBODY = 65_534;

export type MailPorts = Record<'smtp' | 'smtpProxy' | 'imap' | 'imapProxy' | 'pop3' | 'pop3Proxy', number>;

export interface MailServers {
  ports: MailPorts;
  /** The messages delivered to one user. */
  mailbox(user: string): string[];
  /** Settles when the queue is empty. */
  settled(): Promise<void>;
  log(): string;
  stop(): Promise<void>;
}

/** It trusts loopback, as a backend usually does, and can deliver nowhere but into its own directory. */
function postfixConf(home: string, ports: MailPorts): Record<string, string> {
  const services = `cleanup unix n - n - 0 cleanup, qmgr unix n - n 300 1 qmgr, rewrite unix - - n - - trivial-rewrite,
    bounce unix - - n - 0 bounce, defer unix - - n - 0 bounce, trace unix - - n - 0 bounce, discard unix - - n - - discard,
    error unix - - n - - error, retry unix - - n - - error, virtual unix - n n - - virtual, anvil unix - - n - 1 anvil,
    proxymap unix - - n - - proxymap, flush unix n - n 1000? 0 flush, postlog unix-dgram n - n - 1 postlogd,
    127.0.0.1:${ports.smtp} inet n - n - - smtpd,
    127.0.0.1:${ports.smtpProxy} inet n - n - - smtpd -o smtpd_upstream_proxy_protocol=haproxy`;
  return {
    'master.cf': `${services.split(/,\s+/).join('\n')}\n`,
    'main.cf': `compatibility_level = 3.6
queue_directory = ${home}/queue
data_directory = ${home}/data
maillog_file = ${home}/postfix.log
maillog_file_prefixes = ${home}
myhostname = mx.ours.test
mydestination =
mynetworks = 127.0.0.0/8
inet_interfaces = 127.0.0.1
inet_protocols = ipv4
alias_maps =
default_transport = discard
relay_transport = discard
smtpd_peername_lookup = no
in_flow_delay = 0
message_size_limit = 50000000
mailbox_size_limit = 0
virtual_mailbox_limit = 0
virtual_mailbox_domains = ours.test
virtual_mailbox_base = ${home}/mail
virtual_mailbox_maps = inline:{ ${USERS.map((user) => `${user}@ours.test=${user}/`).join(', ')} }
virtual_uid_maps = static:${NOBODY}
virtual_gid_maps = static:${NOBODY}
smtpd_sasl_auth_enable = yes
smtpd_sasl_type = dovecot
smtpd_sasl_path = ${home}/sasl
`,
  };
}

function dovecotConf(home: string, ports: MailPorts): string {
  const block = (name: string, ...lines: string[]): string => `${name} {\n${lines.join('\n')}\n}`;
  const listener = (name: string, port: number, ...more: string[]): string =>
    block(`inet_listener ${name}`, `port = ${port}`, ...more);
  return `base_dir = ${home}/run
state_dir = ${home}/state
log_path = ${home}/dovecot.log
protocols = imap pop3
listen = 127.0.0.1
ssl = no
disable_plaintext_auth = no
remote 127.0.0.64/26 {
disable_plaintext_auth = yes
}
auth_mechanisms = plain login
auth_failure_delay = 0
haproxy_trusted_networks = 127.0.0.1
mail_location = maildir:${home}/mail/%n
mail_plugins = zlib
${block('protocol imap', 'mail_plugins = zlib imap_zlib')}
${block('passdb', 'driver = static', `args = password=${PASSWORD}`)}
${block('userdb', 'driver = static', `args = uid=${NOBODY} gid=${NOBODY} home=${home}/mail/%n`)}
${block('service auth', block(`unix_listener ${home}/sasl`, 'mode = 0666'))}
${block('service anvil', block('unix_listener anvil-auth-penalty', 'mode = 0'))}
${block('service imap-login', listener('imap', ports.imap), listener('proxied', ports.imapProxy, 'haproxy = yes'))}
${block('service pop3-login', listener('pop3', ports.pop3), listener('proxied', ports.pop3Proxy, 'haproxy = yes'))}
`;
}

async function untilListening(port: number, output: () => string): Promise<void> {
  for (let tries = 0; tries < 600; tries++) {
    const socket = connect(port, '127.0.0.1');
    if (
      await once(socket, 'connect').then(
        () => socket.destroy(),
        () => false,
      )
    )
      return;
    await pause(50);
  }
  throw new Error(`Nothing listens on ${port}:\n${output()}`);
}

/** Private instances of Debian's Postfix and Dovecot, on loopback. `more` has text to add to their files, by name. */
export async function startMailServers(
  ports: MailPorts,
  more: Record<string, string> = {},
): Promise<MailServers> {
  const home = mkdtempSync(join(tmpdir(), 'pw-mail-'));
  chmodSync(home, 0o755);
  for (const name of ['queue', 'mail', 'etc']) mkdirSync(join(home, name));
  chmodSync(join(home, 'mail'), 0o777);
  const files = { ...postfixConf(home, ports), 'dovecot.conf': dovecotConf(home, ports) };
  for (const [name, text] of Object.entries(files))
    writeFileSync(join(home, 'etc', name), text + (more[name] ?? ''));
  for (const name of ['postfix.log', 'dovecot.log']) writeFileSync(join(home, name), '');
  const log = (): string =>
    ['postfix.log', 'dovecot.log'].map((name) => readFileSync(join(home, name), 'utf8')).join('');
  execFileSync('/usr/sbin/postfix', ['-c', join(home, 'etc'), 'check'], { stdio: 'pipe' });

  const start = (program: string, ...args: string[]): ChildProcess =>
    spawn(program, args, { detached: true, stdio: 'ignore' });
  const children = [
    start('/usr/sbin/dovecot', '-F', '-c', join(home, 'etc/dovecot.conf')),
    start('/usr/lib/postfix/sbin/master', '-d', '-c', join(home, 'etc')),
  ];
  const exits = children.map((child) => once(child, 'exit'));
  const stop = async (): Promise<void> => {
    for (const { pid, exitCode } of children) if (pid && exitCode === null) process.kill(-pid, 'SIGKILL');
    await Promise.all(exits);
    rmSync(home, { recursive: true, force: true, maxRetries: 5 });
  };
  // Dovecot first: an smtpd that cannot reach its SASL socket fails, and is not started again for a minute.
  await untilListening(ports.imap, log)
    .then(() => untilListening(ports.smtp, log))
    .catch(async (error) => {
      await stop();
      throw error;
    });
  const mailbox = (user: string): string[] =>
    readdirSync(join(home, 'mail'), { recursive: true, encoding: 'utf8' })
      .filter((path) => new RegExp(`^${user}/(new|cur)/`).test(path))
      .map((path) => readFileSync(join(home, 'mail', path), 'latin1'));
  const settled = async (): Promise<void> => {
    const queued = (): boolean =>
      ['incoming', 'active'].some((name) => readdirSync(join(home, 'queue', name)).length > 0);
    for (let tries = 0; tries < 600 && queued(); tries++) await pause(100);
    if (queued()) throw new Error(`Postfix's queue did not empty in a minute:\n${log()}`);
  };
  return { ports, mailbox, settled, log, stop };
}
