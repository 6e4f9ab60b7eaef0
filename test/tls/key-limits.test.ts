/** What happens at a key's limit, against OpenSSL. The server is built from the source, so that the limit can be lowered. */
import { expect, onTestFinished, test } from 'vitest';
import { suiteOf } from '../../packages/proto-tls/src/direct/suites.ts';
import { tappedClient, withDirectTls } from '../support/direct-tls.ts';
import { startServer } from '../support/linked-servers.ts';
import { ReferenceKey, splitRecords, TYPE } from '../support/tls-records.ts';

async function withLimitOfTen(maxVersion, ciphers) {
  const suite = suiteOf(maxVersion, 'TLS_AES_128_GCM_SHA256');
  const { recordLimit } = suite;
  onTestFinished(() => void Object.assign(suite, { recordLimit }));
  suite.recordLimit = 10;
  const server = await startServer(
    'v',
    { big: (client) => client.write('x'.repeat(30 * 2 ** 14)) },
    await withDirectTls(),
  );
  return { server, suite, client: await tappedClient(server.port, { maxVersion, ciphers }) };
}

test('TLS 1.3 takes a new key before the limit, in a batch and in a long write', async () => {
  const { client, suite } = await withLimitOfTen('TLSv1.3', 'TLS_AES_128_GCM_SHA256');
  for (let count = 0; count < 25; count++) expect(await client.ask(count)).toBe(`v ${count}`);
  expect(await client.ask('big')).toHaveLength(30 * 2 ** 14 + 5);
  // The handshake has ServerHello, ChangeCipherSpec and four encrypted records.
  const wire = Buffer.concat(splitRecords(Buffer.concat(client.received)).slice(6));
  const records = new ReferenceKey(suite, client.secret('SERVER_TRAFFIC_SECRET_0')).openAll(wire);
  const updates = records.flatMap(({ type, content }, index) =>
    type === TYPE.handshake && content[0] === 24 ? index : [],
  );
  expect(updates).toEqual([9, 19, 29, 39, 49, 59]);
});

test('TLS 1.2 closes at the limit with an error alert, and the client counts as lost', async () => {
  const { client, server } = await withLimitOfTen('TLSv1.2', 'ECDHE-ECDSA-AES128-GCM-SHA256');
  for (let count = 0; count < 8; count++) expect(await client.ask(count)).toBe(`v ${count}`);
  expect(await client.ask('more')).toBe(null);
  await expect.poll(() => client.failure?.code).toMatch(/ALERT_INTERNAL_ERROR/);
  expect(server.lifecycle.services.counters.lostByCipher).toBe(1);
  expect(server.records.at(-1).msg).toMatch(/1 client is lost. A TLS 1.2 connection has sent the 10 records/);
});
