import { startMailServers } from '../test/support/mail-servers.ts';
import { freePort, Program } from './machine.ts';
import { haproxy, protoWrap } from './peers.ts';
import type { Row, Table } from './results.ts';
import { ROUNDS } from './throughput.ts';

const MESSAGES = 1000;

/** Postfix's own load generator, one 5 kB message to a session, with nothing pinned. */
export async function measureMail(): Promise<Table[]> {
  if (process.getuid?.() !== 0) {
    console.error('Skipping SMTP: Postfix needs root.');
    return [];
  }
  const [smtp, wrapped, proxied] = [await freePort(), await freePort(), await freePort()];
  const others = {
    smtpProxy: await freePort(),
    imap: await freePort(),
    imapProxy: await freePort(),
    pop3: await freePort(),
    pop3Proxy: await freePort(),
  };
  const mail = await startMailServers({ smtp, ...others });
  try {
    const wrapper = await new Program(
      protoWrap('smtp', '--relay-domain-list', 'ours.test')(wrapped, smtp),
    ).listening(wrapped);
    const proxy = await new Program(haproxy(proxied, smtp)).listening(proxied);
    const send = async (port: number): Promise<number> => {
      const began = performance.now();
      const flags = `-s 10 -l 5000 -m ${MESSAGES} -f me@far.test -t alice@ours.test 127.0.0.1:${port}`;
      await new Program(['/usr/sbin/smtp-source', ...flags.split(' ')]).output();
      const rate = MESSAGES / ((performance.now() - began) / 1000);
      // So that one round's deliveries do not slow the next.
      await mail.settled();
      return rate;
    };
    const rows: Row[] = ['SmtpWrap', 'HAProxy', 'Postfix alone'].map((peer) => ({ peer, values: [] }));
    await send(wrapped);
    for (let round = 0; round < ROUNDS / 2; round++) {
      for (const [index, port] of [wrapped, proxied, smtp].entries())
        rows[index]?.values.push(await send(port));
    }
    await Promise.all([wrapper.stop(), proxy.stop()]);
    return [{ title: 'SMTP', unit: 'messages a second', rows }];
  } finally {
    await mail.stop();
  }
}
