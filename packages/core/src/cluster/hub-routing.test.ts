import { expect, test } from 'vitest';
import { filterForPrefix } from './filters.ts';
import { Hub, linkTo } from './hub.ts';
import { HubClient } from './hub-client.ts';

/** A worker's end of a link. All that the hub sends it gathers in `received`. */
function workerOf(hub) {
  const received = [];
  const receive = (topic, envelope) => void received.push([topic, Buffer.from(envelope)]);
  return Object.assign(new HubClient(linkTo(hub), { receive }, expect.unreachable), { received });
}

test('a message crosses once to each worker that has a prefix of its topic, and to no other', async () => {
  const hub = new Hub(expect.unreachable);
  const [publisher, wanting, other] = [workerOf(hub), workerOf(hub), workerOf(hub)];
  for (const filter of ['a/b', filterForPrefix('a'), filterForPrefix('a/')]) await wanting.want(filter, 1);
  for (const filter of ['a', filterForPrefix('a/bc'), filterForPrefix('*')]) await other.want(filter, 1);
  for (const topic of ['a/b', 'b']) await publisher.publish(topic, Buffer.of(1));
  for (const worker of [publisher, wanting, other]) await worker.sync();
  expect([wanting.received, other.received]).toEqual([[['a/b', Buffer.of(1)]], []]);
});

test("the hub passes on a claim's value and a will's data that nobody could decode", async () => {
  const hub = new Hub(expect.unreachable);
  const worker = workerOf(hub);
  const value = Buffer.from('v\xff\xfe\0', 'latin1');
  const claim = {
    name: 'n',
    token: 't',
    value,
    will: { topic: 'w', envelope: Buffer.concat([Buffer.alloc(13), value]) },
  };
  await worker.want('w', 1);
  await worker.claims.claim(claim, false);
  const pages = [];
  for await (const page of worker.claims.list('')) pages.push(page);
  await worker.claims.end(claim, true);
  expect([pages, worker.received.map(([, envelope]) => envelope.subarray(13))]).toEqual([
    [[['n', value]]],
    [value],
  ]);
});

test("a worker's prefixes count toward the limit of its topics", async () => {
  const hub = new Hub(expect.unreachable);
  const worker = workerOf(hub);
  const want = (index) => worker.want(filterForPrefix(String(index).padEnd(1024, '.')), 1);
  for (let done = 0; done < 59_000; done += 1000)
    await Promise.all(Array.from({ length: 1000 }, (_, index) => want(done + index)));
  const last = await Promise.allSettled(Array.from({ length: 1000 }, (_, index) => want(59_000 + index)));
  expect([last[0].status, last.at(-1).reason.code]).toEqual(['fulfilled', 'ERR_CLUSTER_LIMIT']);
});
