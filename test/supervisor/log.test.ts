/** Where log records go, and that none is lost on the way. */
import { existsSync, readFileSync, renameSync } from 'node:fs';
import { hostname } from 'node:os';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { ask, freePort } from '../support/clients.ts';
import { app, Daemon } from '../support/daemon.ts';
import { serve } from '../support/embedded.ts';
import { put, scratch } from '../support/files.ts';

const read = (...path) => (existsSync(join(...path)) ? readFileSync(join(...path), 'utf8') : '');

describe('logs', () => {
  const LOGGING = 'postAcceptHook() { this.log.info("x".repeat(20_000)); console.error("printed"); }';

  test('USR1 reopens the file for every process, and opens no inspector', async () => {
    const daemon = await Daemon.start(app('v', { logFile: 'log' }, LOGGING));
    renameSync(join(daemon.directory, 'log'), join(daemon.directory, 'log.1'));
    process.kill(-daemon.pid, 'SIGUSR1');
    await expect.poll(() => existsSync(join(daemon.directory, 'log'))).toBe(true);
    await ask(daemon.port, '');
    await expect
      .poll(() => ['xxx', 'printed'].filter((text) => read(daemon.directory, 'log').includes(text)))
      .toHaveLength(2);
    expect(read(daemon.directory, 'log.1')).toMatch('Listening');
    expect(read(daemon.directory, 'log') + daemon.log).not.toMatch(/Debugger/);
  });

  test.each(['a full disk', 'a stalled reader'])(
    '%s stops neither service, reload nor exit',
    async (fault) => {
      const daemon = await Daemon.start(
        app('v', fault === 'a full disk' ? { logFile: '/dev/full' } : {}, LOGGING),
      );
      daemon.program.child.stderr.pause();
      for (let count = 0; count < 200; count++) expect(await ask(daemon.port, 'x')).toMatch(/ x$/);
      expect(await daemon.command('reload')).toEqual({ generation: 2 });
      daemon.signal('SIGTERM');
      await expect.poll(() => daemon.program.child.exitCode).toBe(0);
    },
  );

  test('go to syslog, with ident and facility', async () => {
    const [directory, received] = [scratch(), []];
    await serve(
      { port: `${directory}/syslog|unixdgram` },
      { processDatagram: ({ data }) => void received.push(String(data)) },
    );
    put(directory, {
      'a.conf': `log_file Sys::Syslog\nsyslog_ident mine\nsyslog_facility local3\nsyslog_logsock ${directory}/syslog`,
    });
    await Daemon.start(app('v', { confFile: 'a.conf' }), { directory });
    await expect
      .poll(() => received[0])
      .toMatch(/^<158>\w{3} [ \d]\d \d\d:\d\d:\d\d mine\[\d+\]: Listening on 127/);
  });

  test.each(['udp', 'tcp'])('go to syslog over %s, a record at a time', async (proto) => {
    const received = [];
    const { port } = await serve(
      { port: `127.0.0.1:0/${proto}` },
      {
        processDatagram: ({ data }) => void received.push(String(data)),
        async processRequest(client) {
          for await (const line of client.lines()) received.push(line);
        },
      },
    );
    await Daemon.start(app('v', { logFile: 'Sys::Syslog', syslogLogsock: `127.0.0.1:${port}/${proto}` }));
    await expect
      .poll(() => received)
      .toEqual([/^<30>.*: Listening on .*$/, /^<30>.*: Ready\..*$/].map((one) => expect.stringMatching(one)));
  });
});

describe('the log', () => {
  test('gives syslog at most 8,000 bytes of a record, in whole characters', async () => {
    const received = [];
    const syslog = await serve({}, (client) => client.lines().forEach((line) => received.push(line)));
    const options = {
      logFunction: undefined,
      logFile: 'Sys::Syslog',
      syslogLogsock: syslog.listeners[0].show(),
    };
    (await serve(options)).log.info('€'.repeat(8000));
    await expect.poll(() => received.at(-1)).toMatch(/: €{2600,}\.\.\.$/);
    expect(Buffer.byteLength(received.at(-1))).toBeLessThanOrEqual(8000);
  });

  test('keeps every record, whatever its fields', async () => {
    const calls =
      `{ time: 12.5 }, 'r0' | { level: 'x', pid: -1 }, 'r1' | JSON.parse('{"msg":{"toString":1},"r":"r2"}')
      | { err: { stack: { toString: 1 } } }, 'r3' | { get a() { throw 1; } }, 'r4' | 'r5 %s', { toString: 1 }
      | { big: 'x'.repeat(2e6) }, 'r6' | JSON.parse('{"__proto__":1,"constructor":2,"toJSON":3,"hasOwnProperty":4}'), 'r7'
      | { deep: JSON.parse('['.repeat(3000) + ']'.repeat(3000)) }, 'r8'`.split('|');
    const members = `postAcceptHook() { ${calls.map((call) => `this.log.info(${call});`).join('')}
      this.log.child({ time: 'no' }).info('r9'); throw { toString: 1 }; }`;
    const daemon = await Daemon.start(app('v', {}, members));
    const workers = await daemon.workers();
    await ask(daemon.port, '');
    await expect.poll(() => daemon.log).toMatch('A handler threw');
    const lines = daemon.log.trimEnd().split('\n').slice(2, -1);
    expect(lines.map((line) => /\br\d\b/.exec(line)?.[0])).toEqual(
      Array.from({ length: 10 }, (_, index) => `r${index}`),
    );
    expect(JSON.parse(lines[0])).toMatchObject({ level: 30, _time: 12.5 });
    expect(await daemon.workers()).toEqual(workers);
  });

  test('can be /dev/stdout when that is a socket', async () => {
    const daemon = await Daemon.start(app('v', { logFile: '/dev/stdout' }));
    await expect.poll(() => daemon.program.stdout).toMatch(/"msg":"Ready/);
  });

  test('names the host to a remote syslog, and counts what that refuses', async () => {
    const received = [];
    const syslog = await serve(
      { port: '127.0.0.1:0/udp' },
      { processDatagram: ({ data }) => void received.push(String(data)) },
    );
    const adminPort = await freePort();
    const options = { logFile: 'Sys::Syslog', syslogLogsock: syslog.listeners[0].show(), adminPort };
    const daemon = await Daemon.start(app('v', options, "postAcceptHook() { this.log.info('hello'); }"));
    await expect
      .poll(() => received[0])
      .toMatch(new RegExp(`:\\d\\d ${hostname().split('.')[0]} portwright\\[`));
    await syslog.stop();
    await ask(daemon.port, '');
    const metrics = async () => (await fetch(`http://127.0.0.1:${adminPort}/metrics`)).text();
    await expect.poll(metrics).toMatch(/^portwright_dropped_log_records_total [1-9]/m);
  });
});
