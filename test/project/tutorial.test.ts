import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { ask, hold } from '../support/clients.ts';
import { Daemon } from '../support/daemon.ts';
import { put, ROOT, scratch } from '../support/files.ts';
import { needs } from '../support/needs.ts';
import { execute } from '../support/processes.ts';

const page = readFileSync(join(ROOT, 'docs/tutorial.md'), 'utf8');
const [lines, framed, itsTest, openssl, conf, topic, moving, unit] = [
  ...page.matchAll(/^```\w+\n(.*?)^```/gms),
].map(([, code]) => code);

test("the tutorial's steps work, one after the other", async (context) => {
  needs(context, 'openssl', 'systemd-analyze');
  const cwd = scratch({
    'feed.mjs': lines,
    'feed.test.mjs': itsTest,
    'feed.conf': conf,
    'feed.service': unit,
  });
  const serve = (...flags) =>
    Daemon.command(['serve', 'feed.mjs', '--reload-probation=0', ...flags], { directory: cwd });
  const plain = await serve('--port=127.0.0.1:0');
  expect(await ask(plain.port, 'hi')).toBe('got hi');
  await plain.reload({ 'feed.mjs': framed });
  expect(await ask(plain.port, '{"text":"hi"}')).toBe('{"text":"hi"}');
  expect(await execute(process.execPath, ['--test', 'feed.test.mjs'], { cwd })).toMatchObject({
    status: 0,
    stdout: expect.stringMatching(/pass 1/),
  });
  await plain.command('stop');
  await plain.exited;

  await execute('sh', ['-c', openssl], { cwd });
  put(cwd, { 'feed.conf': conf.replace('localhost:7100', '127.0.0.1:0') });
  const daemon = await serve('--conf-file=feed.conf');
  const dial = () =>
    hold(daemon.port, { tls: { ca: readFileSync(join(cwd, 'feed.crt')), servername: 'localhost' } });
  await daemon.reload({ 'feed.mjs': topic });
  const reader = await dial();
  await reader.ask('{"text":"first"}');
  await daemon.reload({ 'feed.mjs': moving });
  const writer = await dial();
  expect([await writer.ask('{"text":"a"}'), await reader.line()]).toEqual(
    Array(2).fill('{"text":"a","number":1}'),
  );
  put(cwd, { 'feed.mjs': moving.replace('number', 'count') });
  await daemon.command('reload');
  expect(await writer.ask('{"text":"b"}')).toBe('{"text":"b","count":2}');
  expect(await execute('systemd-analyze', ['verify', join(cwd, 'feed.service')])).toMatchObject({
    status: 0,
  });
});
