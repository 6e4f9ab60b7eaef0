/**
 * Greylisting (RFC 6647): mail from an unknown sender is put off once. A mail server tries again later, and much spam does not.
 *
 *   node --import tsx examples/greylisting.ts --dest-port 127.0.0.1:10025 --relay-domain-list example.com
 *
 * The store is shared by all workers and outlasts a reload. To keep it through a restart, add --cluster-url.
 */
import { createHash } from 'node:crypto';
import { type Envelope, type LineContext, SmtpWrap, type Verdict } from 'portwright';

const DELAY_SECONDS = Number(process.env.GREYLIST_SECONDS ?? 300);
const TRY_LATER = { reply: '451 4.7.1 Greylisted, try again later' };

async function testEnvelope({ from, to, user }: Envelope, { peer, cluster }: LineContext): Promise<Verdict> {
  // It judges each recipient, and our own users need not wait.
  if (to === undefined || user !== undefined) return true;
  // A large sender tries again from another address nearby.
  const network = peer.address?.replace(/[.:][^.:]*$/, '');
  // A digest keeps a peer's long addresses from filling the store.
  const key = `greylist/${createHash('sha256')
    .update(JSON.stringify([network, from, to]))
    .digest('base64url')}`;
  await cluster.store.set(key, Date.now(), { ifAbsent: true, ttl: '1d' });
  const firstSeen = (await cluster.store.get<number>(key)) ?? Date.now();
  if (Date.now() - firstSeen < DELAY_SECONDS * 1000) return TRY_LATER;
  await cluster.store.set(key, firstSeen, { ttl: '35d' });
  return true;
}

await new SmtpWrap({ listenPort: 'localhost:2525', testEnvelope }).run();
