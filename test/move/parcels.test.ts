/** A move carries parcels that it does not understand, and only those that the receiver has named. */

import { closeSync, fstatSync, openSync, readSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { connect as tlsConnect } from 'node:tls';
import { EXPORT } from '@portwright/core';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { duplicate } from '../../packages/core/src/sys/socket.ts';
import { channelOf } from '../support/channel.ts';
import { hold, talker } from '../support/clients.ts';
import { signal } from '../support/embedded.ts';
import { certificate, scratch } from '../support/files.ts';
import { drainInto, intercept, startServer } from '../support/linked-servers.ts';

/** Adds a layer to a client's transport that exports `count` open files, whose contents are their indexes. */
function filesLayer(count, version = 1) {
  const directory = scratch();
  return (client) => {
    const fds = Array.from({ length: count }, (_, index) => {
      writeFileSync(join(directory, `${index}`), `${index}`);
      return openSync(join(directory, `${index}`));
    });
    const commit = () => ({ closed: fds.splice(0).map((fd) => closeSync(fd)).length });
    onTestFinished(() => void commit());
    const { transport } = channelOf(client);
    const below = transport[EXPORT].bind(transport);
    transport[EXPORT] = (host) => [...below(host), { kind: 'files', version, share: () => [...fds], commit }];
  };
}

function filesImporter(imported, version = 1) {
  const contentOf = (fd, bytes = Buffer.alloc(9)) =>
    Number(bytes.toString('utf8', 0, readSync(fd, bytes, 0, 9, 0)));
  return {
    kind: 'files',
    version,
    import({ descriptors, state }, below) {
      imported.push({ state, contents: descriptors.map((fd) => contentOf(fd)) });
      for (const fd of descriptors) closeSync(fd);
      return below;
    },
  };
}

/** An old server with two clients. The first has the layer. */
async function withClients(layer) {
  const old = await startServer('old', { layer });
  const clients = [await hold(old.port), await hold(old.port)];
  await clients[0].ask('layer');
  await clients[1].ask('plain');
  return {
    old,
    clients,
    next: await startServer('new'),
    answers: () => Promise.all(clients.map((one) => one.ask('x'))),
  };
}

test.each([0, 3, 300])(
  'a layer with %i descriptors arrives with each of them, and its state',
  async (count) => {
    const { old, next, answers } = await withClients(filesLayer(count));
    const imported = [];
    await drainInto(old, next, { importers: [filesImporter(imported)] }).quiet();
    expect(await answers()).toEqual(['new x', 'new x']);
    expect(imported).toEqual([{ state: { closed: count }, contents: [...Array(count).keys()] }]);
  },
);

test.each([
  ['names no such kind', [], (message) => message],
  ['names only another version', [filesImporter([], 2)], (message) => message],
  [
    'names nothing, as version 0.1 does',
    [filesImporter([])],
    (message) => message.type !== 'hello' && message,
  ],
])('a receiver that %s is not offered the connection', async (_, importers, change) => {
  const { old, next, answers } = await withClients(filesLayer(3));
  let sent;
  const prepare = ({ sending, receiving }) => {
    sent = vi.spyOn(sending, 'sendDescriptors');
    intercept(receiving, change);
  };
  const mover = drainInto(old, next, { importers, prepare });
  await mover.quiet();
  expect([await answers(), mover.report]).toMatchObject([
    ['old x', 'new x'],
    { staying: { format: 1 }, active: false },
  ]);
  expect(sent.mock.calls.map(([fds]) => fds.length)).toEqual([1]);
});

test('a receiver refuses a format that it has not named, if it is offered one all the same', async () => {
  const { old, next, answers } = await withClients(filesLayer(3));
  const boast = (message) =>
    message.type === 'hello'
      ? { ...message, formats: [...message.formats, { kind: 'files', version: 1 }] }
      : message;
  const mover = drainInto(old, next, { prepare: ({ receiving }) => intercept(receiving, boast) });
  await mover.quiet();
  expect([await answers(), mover.report.staying]).toEqual([['old x', 'new x'], { format: 1 }]);
});

test('a connection whose importer throws is closed, logged and counted, and the other moves', async () => {
  const { old, next, clients } = await withClients(filesLayer(0));
  const broken = { kind: 'files', version: 1, import: () => expect.unreachable('cannot read it') };
  const mover = drainInto(old, next, { importers: [broken] });
  expect(await clients[0].rest()).toBe('');
  await expect.poll(() => mover.report.trial.message).toMatch(/could not be imported.*cannot read it/);
  expect(next.records.at(-1)).toMatchObject({
    level: 50,
    msg: expect.stringMatching(/1 client is lost.*cannot read it/),
  });
  expect(next.lifecycle.services.counters.lostByMove).toBe(1);
  await expect.poll(() => clients[1].ask('x')).toBe('new x');
});

test('a connection that starts TLS while it is on offer is not handed over as a plain socket', async () => {
  const { options } = await certificate(scratch());
  const [abort, offered, secured] = [new AbortController(), signal(), signal()];
  const upgrade = async (client) => {
    client.write('waiting\n');
    await client.readLine({ signal: abort.signal }).catch(() => {});
    await client.startTls();
  };
  const [old, next] = [await startServer('old', { upgrade }, options), await startServer('new')];
  const raw = await hold(old.port);
  await raw.ask('upgrade');
  const delayAnswer = (message, send) => {
    if (message.type !== 'answer') return message;
    offered.give();
    secured.then(() => send(message));
  };
  drainInto(old, next, { prepare: ({ receiving }) => intercept(receiving, delayAnswer) });
  await offered;
  abort.abort();
  const client = talker(tlsConnect({ socket: raw, rejectUnauthorized: false }));
  expect(await client.line()).toBe('old upgrade');
  secured.give();
  await expect.poll(() => client.ask('x')).toBe('new x');
});

describe.each(['has moved', 'was offered and stayed'])(
  'a socket that %s, while a copy of it is open,',
  (history) => {
    const ENDINGS = {
      destroy: (client) => client.destroy(),
      'destroy its stream': (client) => client.stream().destroy(),
      'start TLS and destroy': async (client) => {
        await client.startTls();
        client.write('secured\n');
        await client.readLine();
        client.destroy();
      },
    };

    test.each(Object.keys(ENDINGS))('is closed for its peer by: %s', async (ending) => {
      const { options } = await certificate(scratch());
      const copy = (client) => {
        const fd = duplicate(channelOf(client).transport.fd);
        onTestFinished(() => closeSync(fd));
        expect(fstatSync(fd, { bigint: true }).isSocket()).toBe(true);
      };
      const commands = { copy, end: (client) => client.write('go\n') && ENDINGS[ending](client) };
      const [old, next] = [
        await startServer('old', commands, options),
        await startServer('new', commands, options),
      ];
      const client = await hold(old.port, { allowHalfOpen: true });
      await client.ask('copy');
      if (history !== 'has moved') next.lifecycle.running().handlers.resumeRequest = undefined;
      await drainInto(old, next).quiet();
      expect(await client.ask('x')).toBe(history === 'has moved' ? 'new x' : 'old x');
      await client.ask('end');
      const peer = ending.includes('TLS')
        ? talker(tlsConnect({ socket: client, rejectUnauthorized: false }))
        : client;
      if (peer !== client) {
        expect(await peer.line()).toBe('secured');
        peer.write('now\n');
      }
      expect(await peer.rest()).toBe('');
    });
  },
);
