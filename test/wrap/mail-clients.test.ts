/** What printers, old programs and large mailboxes do to the mail wrappers, against the real Postfix and Dovecot. */
import { once } from 'node:events';
import { connect as tlsConnect } from 'node:tls';
import { ImapWrap, Pop3Wrap, SmtpWrap } from 'portwright';
import { afterAll, beforeEach, describe, expect, test } from 'vitest';
import { freePort, hold, plainServer, talker } from '../support/clients.ts';
import { serve } from '../support/embedded.ts';
import { certificate, scratch } from '../support/files.ts';
import { MAIL_PROGRAMS, PASSWORD, startMailServers } from '../support/mail-servers.ts';
import { needs } from '../support/needs.ts';

const POLICY = { relayDomainList: 'ours.test' };

async function greeted(port, options) {
  const client = await hold(port, options);
  await client.line();
  return client;
}

/** Sends a command, and gives the first line that matches. */
async function until(client, command, last) {
  let line = await client.ask(command);
  while (line !== null && !last.test(line)) line = await client.line();
  return line;
}

describe("a backend's long line streams through", () => {
  const LONG = '1,'.repeat(150_000);
  const scripted = async (Kind, greeting, reply) => {
    const backend = await plainServer((socket) =>
      socket.on('data', () => socket.write(reply)).write(greeting),
    );
    return hold((await serve({ destPort: backend.port, ...(Kind === SmtpWrap && POLICY) }, {}, Kind)).port);
  };

  test.each([
    [
      ImapWrap,
      `* OK ${LONG}\r\n`,
      'a NOOP',
      `* OK [COPYUID 1 ${LONG}] moved\r\na OK [COPYUID 1 ${LONG}] done\r\n`,
    ],
    [Pop3Wrap, `+OK ${LONG}\r\n`, 'USER a', `+OK ${LONG}\r\n`],
    [Pop3Wrap, '+OK\r\n', 'CAPA', `+OK\r\nIMPLEMENTATION ${LONG}\r\n.\r\n`],
    [SmtpWrap, `220-a\r\n220-${LONG}\r\n220 b\r\n`, 'HELP', `${'214-x\r\n'.repeat(500)}214 ${LONG}\r\n`],
    [SmtpWrap, '220 a\r\n', 'EHLO a', `250-${LONG}\r\n250 DSN\r\n`],
  ])('in reply %#', async (Kind, greeting, command, reply) => {
    const client = await scripted(Kind, greeting, reply);
    client.write(`${command}\r\n`);
    expect((await client.bytes(greeting.length + reply.length)) === greeting + reply).toBe(true);
    client.write(`${command}\r\n`);
    expect((await client.bytes(reply.length)) === reply).toBe(true);
  });

  test('and an untagged BAD with no result ends the IMAP session', async () => {
    const client = await scripted(ImapWrap, '* OK\r\n', '* BAD what?\r\n');
    client.write('a NOOP\r\n');
    expect(await client.rest()).toMatch(/^\* OK\r\n\* BAD what\?\r\na BAD .*\r\n\* BYE .*\r\n$/);
  });
});

describe('with Postfix and Dovecot', () => {
  let mail;
  beforeEach(async (context) => {
    needs(context, ...MAIL_PROGRAMS);
    const names = ['smtp', 'smtpProxy', 'imap', 'imapProxy', 'pop3', 'pop3Proxy'];
    const ports = {};
    for (const name of mail ? [] : names) ports[name] = await freePort();
    mail ??= await startMailServers(ports);
  });
  afterAll(() => mail?.stop());
  const wrap = async (Kind, backend, options) =>
    (await serve({ destPort: mail.ports[backend], ...(Kind === SmtpWrap && POLICY), ...options }, {}, Kind))
      .port;

  test('we take each sender that Postfix takes, and it reads ours as the same', async () => {
    const forms =
      String.raw`  <a@b.test>|	<a@b.test>|<<a@b.test>>|< a@b.test >|<Name <a@b.test>>|"N M"<a@b.test>|Name<a@b.test>
      |<a@b.test (c)>|<(c)a@b.test>|<a@b.test.>|a@b.test>|<a@b.test;>|<a@b.test,>|<a@b.test>;|<mailto:a@b.test>| <>|< >|<<>>|""
      |<@b.test>|<a@b@c.test>|<a..b@c.test>|<a @ b.test>|<a@b .test>|<a@[1.2.3.4]>|<a@b.test>  SIZE=1 |<a@b.test>	SIZE=1
      |<"a"."b"@c.test>|<a\ b@c.test>|"a@b.test"|<"a@b.test">|<a@b.test> SIZE=1 SIZE=1|<a@b.test> AUTH=<>|<""@b.test>|root
      |Name <a@b.test>|<a b@c.test>|<a@b.test>SIZE=1|<a@b.test||<a@>|<a@b.test,c@d.test>|<a@b.test Name>|<Doe, John <a@b.test>>`.split(
        /\s*\n\s*\||\|/,
      );
    const clients = {
      direct: await greeted(mail.ports.smtp),
      wrapped: await greeted(await wrap(SmtpWrap, 'smtp', { maxBadCommands: 0 })),
    };
    const taken = { direct: [], wrapped: [] };
    for (const [way, client] of Object.entries(clients)) {
      await client.ask('HELO a.test');
      for (const [index, form] of forms.entries()) {
        if (!(await client.ask(`MAIL FROM:${form}`)).startsWith('250')) continue;
        for (const line of [`RCPT  TO: <Bob <bob@ours.test.>>`, 'DATA']) await client.ask(line);
        expect(await client.ask(`Subject: ${way} ${index}\r\n\r\n.`)).toMatch(/^250/);
        taken[way].push(form);
      }
    }
    expect(taken.wrapped).toEqual(taken.direct);
    await expect.poll(() => mail.mailbox('bob')).toHaveLength(2 * taken.direct.length);
    const senders = (way) =>
      forms.map(
        (_, index) =>
          /^Return-Path: (.*)/.exec(
            mail.mailbox('bob').find((text) => text.includes(`Subject: ${way} ${index}\n`)),
          )?.[1],
      );
    expect(senders('wrapped')).toEqual(senders('direct'));
  });

  test('the policy and Postfix see the same domain, and an empty local part is no way round a block', async () => {
    const client = await greeted(await wrap(SmtpWrap, 'smtp', { blockAddrList: 'spam.example' }));
    await client.ask('HELO a.test');
    for (const sender of ['""@spam.example', '@spam.example', 'a@spam.example.', 'a@spam。example'])
      expect(await client.ask(Buffer.from(`MAIL FROM:<${sender}>`).toString('latin1'))).toMatch(/^550/);
    for (const line of ['MAIL FROM:<>', 'RCPT TO:<carol@ours。test>', 'DATA'])
      await client.ask(Buffer.from(line).toString('latin1'));
    await client.ask('Subject: dot\r\n\r\n.');
    await expect.poll(() => mail.mailbox('carol')).toHaveLength(1);
  });

  test.each(['hi\n.\n', 'hi\r\n.\n', 'hi\r.\r', 'hi\n.\nQUIT\n'])(
    'a message that ends as %j is answered, and not delivered',
    async (message) => {
      const client = await greeted(await wrap(SmtpWrap, 'smtp'));
      for (const line of ['HELO a.test', 'MAIL FROM:<>', 'RCPT TO:<dave@ours.test>', 'DATA'])
        await client.ask(line);
      client.write(message);
      expect(await client.rest()).toMatch(/^550 .*bare CR or LF.*\r\n$/);
      await mail.settled();
      expect(mail.mailbox('dave')).toEqual([]);
    },
  );

  test.each([
    [SmtpWrap, 'smtp', 'EHLO a.test', 'AUTH', /^\d+ /, /^235/],
    [Pop3Wrap, 'pop3', 'USER a', 'AUTH', /^/, /^\+OK/],
    [ImapWrap, 'imap', 'a NOOP', 'a AUTHENTICATE', /^a /, /^a OK/],
  ])(
    'a mechanism that the backend lacks is no failed login, in wrapper %#',
    async (Kind, backend, first, verb, last, success) => {
      const client = await greeted(await wrap(Kind, backend, { maxLoginAttempts: 1 }));
      await until(client, first, last);
      for (const mechanism of ['CRAM-MD5', 'XOAUTH2 eA=='])
        expect(await until(client, `${verb} ${mechanism}`, last)).not.toMatch(success);
      expect(await until(client, `${verb} PLAIN ${btoa(`\0alice\0${PASSWORD}`)}`, last)).toMatch(success);
    },
  );

  test('an IMAP tag may hold a bracket, and IDLE ends whatever the client says', async () => {
    const client = await greeted(await wrap(ImapWrap, 'imap'));
    expect(await until(client, `a]1 LOGIN alice ${PASSWORD}`, /^a/)).toMatch(/^a]1 OK/);
    expect(await client.ask('b IDLE')).toMatch(/^\+/);
    expect(await until(client, 'c NOOP', /^b /)).toMatch(/^b BAD/);
    expect(await until(client, 'd NOOP', /^d /)).toMatch(/^d OK/);
  });

  test.each([
    [ImapWrap, 'imapProxy', 'a STARTTLS', `a LOGIN erin ${PASSWORD}`, /^a /, /^a OK/],
    [Pop3Wrap, 'pop3Proxy', 'STLS', `AUTH PLAIN ${btoa(`\0erin\0${PASSWORD}`)}`, /^/, /^\+OK/],
  ])(
    'Dovecot learns of TLS from the PROXY header, in wrapper %#',
    async (Kind, backend, start, login, last, success) => {
      const { options, cert: ca } = await certificate(scratch());
      const settings = { ...options, sendProxy: 'v2' };
      // Dovecot refuses plaintext logins from this address.
      const localAddress = '127.0.0.70';
      const plain = await greeted(await wrap(Kind, backend, settings), { localAddress });
      expect(await until(plain, login, last)).not.toMatch(success);
      await plain.ask(start);
      const upgraded = tlsConnect({ socket: plain, host: '127.0.0.1', ca });
      await once(upgraded, 'secureConnect');
      const direct = await greeted(
        await wrap(Kind, backend, { ...settings, listenPort: '127.0.0.1:0/tls' }),
        { localAddress, tls: { ca } },
      );
      for (const client of [talker(upgraded), direct])
        expect(await until(client, login, last)).toMatch(success);
    },
  );
});
