/** A state arrives whole, or its connection stays. */
import { rmSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { hold } from '../support/clients.ts';
import { Daemon } from '../support/daemon.ts';
import { scratch } from '../support/files.ts';
import { crowd, evaluating, SECURE, withTls } from '../support/movable.ts';
import { nodeOf } from '../support/needs.ts';
import { install, RELEASE_WITH_MOVES } from '../support/release.ts';

const CART = 'state.cart = new (class Cart { items = 2; total() { return this.items; } })()';
const CAUSE = "state.error = new Error('outer', { cause: new RangeError('inner') })";

test('a connection stays if its state holds a socket pair or methods, and the log says where', async () => {
  const daemon = await Daemon.start(evaluating('v1'));
  const dial = `import('portwright').then(({ socketPair }) => { state.all = socketPair(); })`;
  const [proxied, shopper] = [...(await crowd(daemon.port, 1, dial)), ...(await crowd(daemon.port, 1, CART))];
  expect(await daemon.reloadQuietly(evaluating('v2'))).toEqual({
    generation: 2,
    moved: 0,
    staying: { state: 2 },
  });
  expect(await proxied.ask("state.all[0].write('hi\\n') && state.all[1].readLine()")).toBe('v1 "hi"');
  expect(await shopper.ask('state.cart.total()')).toBe('v1 2');
  expect(daemon.log).toMatch('a connection at .all.0 could not be cloned');
  expect(daemon.log).toMatch('the copy would lack the methods of the class Cart at .cart');
});

test('when the drain ends, an instance moves as plain data, but a promise or a connection never does', async () => {
  const daemon = await Daemon.start(evaluating('v1'));
  const [shopper] = await crowd(daemon.port, 1, CART);
  for (const value of ['Promise.resolve()', 'client'])
    await crowd(daemon.port, 1, `void (state.other = ${value})`);
  await daemon.reloadQuietly(evaluating('v2', { drainTimeout: 1 }));
  await expect.poll(() => daemon.losses()).toEqual({ drain: 2 });
  expect(await shopper.ask('state.cart')).toBe('v2 {"items":2}');
  expect(daemon.log).toMatch(/moves with a resumeState that lacks .*class Cart/);
});

test('a state that is within the limit only in the format of earlier releases still moves', async () => {
  const daemon = await Daemon.start(evaluating('v1'));
  const [client] = await crowd(daemon.port, 1, "(state.text = '\\0'.repeat(1e6)).length");
  expect(await daemon.reloadQuietly(evaluating('v2'))).toMatchObject({ moved: 1 });
  expect(await client.ask('state.text.length')).toBe('v2 1000000');
});

test("neither the links' messages nor the states use V8's format", async () => {
  const options = await withTls();
  const members = `childInitHook() {
    const v8 = process.getBuiltinModule('v8');
    v8.serialize = v8.deserialize = () => { throw new Error('a format from the future'); };
  }`;
  const daemon = await Daemon.start(evaluating('v1', options, members));
  const [client] = await crowd(daemon.port, 1, CAUSE, SECURE);
  expect(await daemon.reloadQuietly(evaluating('v2', options, members))).toMatchObject({ moved: 1 });
  expect(await client.ask('state.error.cause.message')).toBe('v2 "inner"');
});

test('states move to a newer Node and back, except a RegExp to an older one, and status tells the versions', async (context) => {
  const directory = scratch();
  const node = join(directory, 'node');
  const use = (path) => {
    rmSync(node, { force: true });
    symlinkSync(path, node);
  };
  const newer = nodeOf(context, 26);
  use(process.versions.node.startsWith('26') ? nodeOf(context, 22) : process.execPath);
  const daemon = await Daemon.start(evaluating('v1'), { directory, node });
  const [plain, pattern] = await crowd(daemon.port, 2, CAUSE);
  await pattern.ask('state.pattern = /a/');
  use(newer);
  expect(await daemon.reloadQuietly(evaluating('v2'))).toMatchObject({ moved: 2 });
  expect((await daemon.cli('status')).stdout).toMatch(
    /older than its workers in its version of Node[\s\S]*\nworker +\d+ +\d+ MiB +26\./,
  );
  use(nodeOf(context, 22));
  expect(await daemon.reloadQuietly(evaluating('v3'))).toMatchObject({ moved: 1, staying: { state: 1 } });
  expect(await plain.ask('String(state.error.cause)')).toBe('v3 "RangeError: inner"');
  expect(await pattern.ask("state.pattern.test('a')")).toBe('v2 true');
});

test('an Error with a cause does not go to a worker that reads only the format of V8', async (context) => {
  const daemon = await Daemon.start(evaluating('v1'));
  const [client, plain] = [...(await crowd(daemon.port, 1, CAUSE)), await hold(daemon.port)];
  await plain.ask('1');
  install(context, daemon.directory, RELEASE_WITH_MOVES);
  expect(await daemon.reloadQuietly(evaluating('v2'))).toMatchObject({ moved: 1, staying: { state: 1 } });
  expect([await client.ask('1'), await plain.ask('1')]).toEqual(['v1 1', 'v2 1']);
});
