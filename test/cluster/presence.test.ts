/** The hub's conformance suite for callbacks, prefixes, claims, listings and conditional writes. */

import { describe, expect, test } from 'vitest';
import { HUBS, member, SHARED_HUBS, startHub } from '../support/cluster.ts';

const claimsOf = (one, prefix = '') =>
  one.run(`async () => {
    const all = [];
    for await (const entry of cluster.claims(${JSON.stringify(prefix)})) all.push(entry);
    return all.sort();
  }`);

describe.each(HUBS)('with the %s hub', (kind) => {
  test('a prefix is plain text, and a subscriber with several matches gets a message once', async (context) => {
    const [one, two] = await startHub(context, kind);
    for (const each of [one, two])
      await each.run(async () => {
        client.onTopic((data, topic) => client.write(`${topic} ${typeof data} ${data}\n`));
        for (const prefix of ['a/', 'a/b', '*', '?x', '[ab]', 'c\\', 'é'])
          await cluster.subscribe(prefix, client, { prefix: true });
        await cluster.subscribe('a/b', client);
      });
    await two.run(() => {
      state.all = [];
      return cluster.subscribe('', (_data, topic) => state.all.push(topic), { prefix: true });
    });
    const wanted = ['a/', 'a/b', 'a/bc', '*1', '?x', '[ab]', 'c\\d', 'éa'];
    const topics = [...wanted, 'a', 'x', 'xx', 'b', 'c*', 'è', '', 'z'.repeat(1024)];
    await one.run(`async () => {
      for (const topic of ${JSON.stringify(topics)}) await cluster.publish(topic, 'hi');
      await cluster.publish('a/b', Buffer.from('bytes'));
    }`);
    await expect.poll(() => two.run(() => state.all)).toEqual([...topics, 'a/b']);
    const lines = [
      ...wanted.map((topic) => `${Buffer.from(topic).toString('latin1')} string hi`),
      'a/b object bytes',
    ];
    expect([one.heard.splice(0), two.heard.splice(0)]).toEqual([lines, lines]);
    expect(await one.run(() => cluster.subscribers('a/b'))).toBe(2);

    await two.run(async () => {
      for (const prefix of ['a/', 'a/b']) await cluster.unsubscribe(prefix, client, { prefix: true });
    });
    await one.run(() => Promise.all(['a/', 'a/bc', 'a/b'].map((topic) => cluster.publish(topic, 'later'))));
    await expect.poll(() => two.heard).toEqual(['a/b string later']);
  });

  test('a callback that throws ends only its own connection', async (context) => {
    const [one, two] = await startHub(context, kind);
    await one.run(() => cluster.subscribe('t', client));
    await two.run(() => {
      client.onTopic(() => {
        throw new Error('boom');
      });
      return cluster.subscribe('t', client);
    });
    await one.run(() => cluster.publish('t', 'hi\n'));
    await expect.poll(() => two.socket.destroyed).toBe(true);
    await expect.poll(() => one.run(() => cluster.subscribers('t'))).toBe(1);
    expect(one.heard).toEqual(['hi']);
  });

  test('a name has one holder, and its will is published once, unless it is released', async (context) => {
    const [one, two] = await startHub(context, kind);
    const port = one.socket.remotePort;
    for (const each of [one, two]) await each.run(() => cluster.subscribe('will/', client, { prefix: true }));
    const race = () =>
      Promise.all(Array.from({ length: 200 }, (_, index) => cluster.claim(`race${index}`, client)));
    const [mine, yours] = await Promise.all([one.run(race), two.run(race)]);
    expect(mine.map((won) => !won)).toEqual(yours);

    const claim = (who, name, options = {}) =>
      who.run(`() => cluster.claim('u:${name}', client, ${JSON.stringify(options)})`);
    const will = (text) => ({ topic: `will/${text}`, data: `${text}\n` });
    const [released, closed, replaced] = [await member(port), await member(port), await member(port)];
    expect([
      await claim(released, 'a', { will: will('released') }),
      await claim(closed, 'b', { value: 'first', will: will('outdated') }),
      await claim(closed, 'b', { value: { room: 2 }, will: will('closed') }),
      await claim(replaced, 'c*', { value: 7, will: will('replaced') }),
      await claim(one, 'c*', { will: will('refused') }),
      await one.run(() => cluster.release('u:a', client)),
    ]).toEqual([true, true, true, true, false, false]);
    expect([await claimsOf(two, 'u:'), await claimsOf(two, 'u:*')]).toEqual([
      [
        ['u:a', null],
        ['u:b', { room: 2 }],
        ['u:c*', 7],
      ],
      [],
    ]);

    expect(await released.run(() => cluster.release('u:a', client))).toBe(true);
    released.socket.destroy();
    expect(await claim(one, 'c*', { value: 8, takeover: true })).toBe(true);
    await expect.poll(() => replaced.socket.destroyed).toBe(true);
    closed.socket.destroy();
    await expect.poll(() => claimsOf(two, 'u:')).toEqual([['u:c*', 8]]);
    await expect.poll(() => [one.heard.length, two.heard.length]).toEqual([2, 2]);
    await one.run(() => cluster.publish('will/', 'end\n'));
    for (const { heard } of [one, two]) await expect.poll(() => heard).toEqual(['replaced', 'closed', 'end']);
  });

  test('of connections that all take a name over at once, one is left, and each other will is published', async (context) => {
    const [one] = await startHub(context, kind);
    await one.run(() => cluster.subscribe('gone', client));
    const rivals = await Promise.all(Array.from({ length: 20 }, () => member(one.socket.remotePort)));
    for (const [index, { run }] of rivals.entries())
      run(
        `() => cluster.claim('n', client, { takeover: true, value: ${index}, will: { topic: 'gone', data: '${index}\\n' } })`,
      );
    const left = () => [...rivals.keys()].filter((index) => !rivals[index].socket.destroyed);
    await expect.poll(() => [left().length, one.heard.length]).toEqual([1, 19]);
    expect(await claimsOf(one)).toEqual([['n', left()[0]]]);
    expect(new Set([...one.heard.map(Number), ...left()]).size).toBe(20);
  });

  test('keys and claims are listed whole, over many pages', async (context) => {
    const [one, two] = await startHub(context, kind);
    await one.run(async () => {
      const { store } = cluster;
      const names = Array.from({ length: 2500 }, (_, index) => `k*${index}`);
      await Promise.all(
        [...names, 'k', 'kx', 'k*gone', 'é[1]'].flatMap((name) => [
          store.set(name, 1),
          cluster.claim(name, client),
        ]),
      );
      await Promise.all([
        store.delete('k*gone'),
        cluster.release('k*gone', client),
        store.set('k*short', 1, { ttl: '1ms' }),
      ]);
      for (let index = 0; index < 6; index++)
        await cluster.claim(`big${index}`, client, { value: Buffer.alloc(2 ** 20) });
      await new Promise((resolve) => setTimeout(resolve, 5));
    });
    const listed = await two.run(async () => {
      const all = async (entries) => {
        const names = [];
        for await (const entry of entries) names.push(typeof entry === 'string' ? entry : entry[0]);
        return names.sort();
      };
      const lists = ['k*', 'é[', 'none'].flatMap((prefix) => [
        cluster.store.keys(prefix),
        cluster.claims(prefix),
      ]);
      return Promise.all([...lists, cluster.claims('big'), cluster.store.keys()].map(all));
    });
    const names = Array.from({ length: 2500 }, (_, index) => `k*${index}`).sort();
    expect(listed.slice(0, 6)).toEqual([names, names, ['é[1]'], ['é[1]'], [], []]);
    expect(listed.slice(6).map(({ length }) => length)).toEqual([6, 2503]);
  });

  test('set with ifValue is atomic, and no condition is ignored', async (context) => {
    const [one, two] = await startHub(context, kind);
    const add = () =>
      Promise.all(
        Array.from({ length: 10 }, async () => {
          for (let added = 0; added < 5; ) {
            const old = await cluster.store.get('n');
            if (await cluster.store.set('n', (old ?? 0) + 1, { ifValue: old })) added++;
          }
        }),
      );
    await Promise.all([one.run(add), two.run(add)]);
    const store = (code) => two.run(`() => cluster.store.${code}`);
    expect([
      await store(`get('n')`),
      await store(`set('lease', 'B', { ifValue: 'A' })`),
      await store(`set('lease', 'A', { ttl: '50ms' })`),
      await store(`set('big', Buffer.alloc(2 ** 22))`),
      await store(`set('big', Buffer.alloc(2 ** 22, 1), { ifValue: Buffer.alloc(2 ** 22) })`),
      await store(`set('n', 'B', { ifValue: '100' })`),
      await store(`set('n', 'B', { ifAbsent: 1 })`),
      await store(`set('n', null, { ifValue: 100 })`),
      await store(`set('n', 'short', { ifValue: null, ttl: '50ms' })`),
    ]).toEqual([100, false, true, true, true, false, false, true, true]);
    await expect.poll(() => store(`get('n')`)).toBe(undefined);

    for (const [call, code = 'ERR_INVALID_ARGUMENT'] of [
      [`store.set('k', 1, { ifvalue: 1 })`],
      [`store.set('k', 1, { NX: true })`],
      [`store.set('k', 1, { ifValue: {} })`],
      [`store.set('k', 1, { ifValue: 1, ifAbsent: true })`],
      [`store.delete('k', { ifAbsent: true })`],
      [`store.increment('k', { onlyIf: 1 })`],
      [`store.keys(1).next()`],
      [`claims('\\ud800').next()`],
      [`claim('k', client, { takeOver: true })`],
      [`claim('k', client, true)`],
      [`claim('k', client, { will: { topic: 't' } })`],
      [`claim('k', client, { will: { topic: 't', data: '', retain: true } })`],
      [`claim('k', {})`],
      [`claim('k'.repeat(1025), client)`, 'ERR_CLUSTER_LIMIT'],
      [`claim('k', client, { value: Buffer.alloc(2 ** 20 + 1) })`, 'ERR_CLUSTER_LIMIT'],
      [`claim('k', client, { will: { topic: 't', data: Buffer.alloc(2 ** 20 + 1) } })`, 'ERR_CLUSTER_LIMIT'],
      [`subscribe('k'.repeat(1025), client, { prefix: true })`, 'ERR_CLUSTER_LIMIT'],
      [`every('k', 0, () => {})`],
      [`every('k', 1)`],
    ])
      await expect(one.run(`() => cluster.${call}`), call).rejects.toMatchObject({ code });
    expect([await store(`get('k')`), await claimsOf(one)]).toEqual([undefined, []]);
  });
});

// The hubs are tried side by side, because each Redis waits for a lease to run out.
test("with each hub, a killed worker's wills are published once, and a live worker's claims outlast the lease", {
  tags: 'slow',
}, async (context) => {
  const hubs = [];
  for (const kind of SHARED_HUBS) hubs.push(await startHub(context, kind));
  await Promise.all(
    hubs.map(async ([survivor, victim]) => {
      await survivor.run(async () => {
        await cluster.subscribe('gone', client);
        await cluster.claim('survivor', client, { will: { topic: 'gone', data: 'survivor\n' } });
      });
      await victim.run(() =>
        Promise.all(
          Array.from({ length: 600 }, (_, index) =>
            cluster.claim(`v${index}`, client, { will: { topic: 'gone', data: `${index}\n` } }),
          ),
        ),
      );
      process.kill(victim.pid, 'SIGKILL');
      await expect.poll(() => survivor.heard.length, { timeout: 40_000 }).toBe(600);
      expect(await claimsOf(survivor)).toEqual([['survivor', null]]);
      expect(survivor.heard.map(Number).sort((one, other) => one - other)).toEqual([...Array(600).keys()]);
    }),
  );
});
