/** The settings in docs/postmaster.md, with real Postfix and Dovecot, and fail2ban's stock filters on their logs. */
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { freePort } from '../support/clients.ts';
import { Daemon } from '../support/daemon.ts';
import { certificate, put, ROOT, scratch } from '../support/files.ts';
import { MAIL_PROGRAMS, PASSWORD, startMailServers } from '../support/mail-servers.ts';
import { needs } from '../support/needs.ts';
import { execute } from '../support/processes.ts';

const PAGE = readFileSync(join(ROOT, 'docs/postmaster.md'), 'utf8');
const blocks = (kind) =>
  [...PAGE.matchAll(new RegExp(`^\`\`\`${kind}\n(.*?)^\`\`\``, 'gms'))].map(([, text]) => text);
const [GOOD, GUESSER] = ['127.0.0.70', '127.0.0.71'];

test.for(['v1', 'v2'])(
  'with send_proxy %s, mail and logins work, and only a guesser is banned',
  { tags: 'slow' },
  async (version, context) => {
    needs(context, ...MAIL_PROGRAMS, 'swaks', 'curl', 'fail2ban-regex');
    const ports = {};
    for (const name of ['smtp', 'smtpProxy', 'imap', 'imapProxy', 'pop3', 'pop3Proxy', 'page'])
      ports[name] = await freePort();
    const onFreePorts = (text) => text.replace('10025', ports.page).replace('10143', ports.imap);
    // The page's settings must win over stricter ones that a site already has.
    const mail = await startMailServers(ports, {
      'main.cf': 'smtpd_tls_auth_only = yes\nmynetworks = 127.0.0.1\n',
      'master.cf': onFreePorts(blocks('master.cf')[0]),
      'dovecot.conf': `remote 127.0.0.64/26 {\ndisable_plaintext_auth = no\n}\n${onFreePorts(blocks('dovecot.conf')[0])}`,
    });
    onTestFinished(() => mail.stop());

    const [smtp, imap] = await Promise.all(
      ['smtp', 'imap'].map(async (name, index) => {
        const conf = onFreePorts(blocks('conf')[index])
          .replace(/^(listen_port|pid_file).*\n/gm, '')
          .replace('example.com', 'ours.test')
          .replace('v1', version);
        const directory = scratch({ 'a.conf': `${conf}listen_port 127.0.0.1:0\n`, blocked: '' });
        await certificate(directory, 'mail');
        return Daemon.command(['wrap', name, '--conf-file', 'a.conf'], { directory });
      }),
    );
    const swaks = async (from, to, ...more) =>
      (
        await execute('swaks', [
          '--server',
          `127.0.0.1:${smtp.port}`,
          '--local-interface',
          from,
          '--from',
          'a@far.test',
          '--to',
          to,
          '--ehlo',
          'c.test',
          ...more,
        ])
      ).status;
    const login = (password) => [
      '--tls',
      '--auth',
      'PLAIN',
      '--auth-user',
      'alice',
      '--auth-password',
      password,
    ];
    const curl = (from, password, ...more) =>
      execute('curl', [
        '-sk',
        '--noproxy',
        '*',
        '--interface',
        from,
        '-u',
        `alice:${password}`,
        `imap://127.0.0.1:${imap.port}/INBOX;UID=1`,
        ...more,
      ]);

    for (let count = 0; count < 5; count++) expect(await swaks(GOOD, 'alice@ours.test', '--tls')).toBe(0);
    expect(await swaks(GOOD, 'u@far.test', ...login(PASSWORD))).toBe(0);
    await expect.poll(() => mail.mailbox('alice')).toHaveLength(5);
    expect((await curl(GOOD, PASSWORD, '--ssl-reqd')).stdout).toMatch(`[${GOOD}]`);
    expect((await curl('127.0.0.72', PASSWORD)).status).not.toBe(0);
    expect(await swaks(GUESSER, 'u@far.test', ...login('guess'))).not.toBe(0);
    expect((await curl(GUESSER, 'guess', '--ssl-reqd')).status).not.toBe(0);

    const [, queueId] = /"queueId":"(\w+)"/.exec(smtp.log);
    await expect.poll(mail.log).toMatch(new RegExp(`${queueId}: .*status=sent.*auth failed`, 's'));
    await expect.poll(mail.log).toMatch(`disconnect from unknown[${GUESSER}] ehlo`);
    // Dovecot writes to its own file here, in a form that differs from syslog's.
    const directory = scratch();
    put(directory, {
      log: mail.log().replace(/^(\w+ +\d+ [\d:]+) (imap-login): Info:/gm, '$1 mx dovecot: $2:'),
    });
    const banned = async (filter) =>
      new Set(
        (await execute('fail2ban-regex', ['--out', 'ip', join(directory, 'log'), filter])).stdout
          .split('\n')
          .filter((one) => [GOOD, GUESSER].includes(one)),
      );
    expect(await banned('postfix[mode=aggressive]')).toEqual(new Set([GUESSER]));
    expect(await banned(version === 'v1' ? 'dovecot[mode=aggressive]' : 'dovecot')).toEqual(
      new Set([GUESSER]),
    );
  },
);
