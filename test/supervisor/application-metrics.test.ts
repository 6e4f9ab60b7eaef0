import { Server } from 'portwright';
import { expect, test } from 'vitest';
import { ask, freePort, hold } from '../support/clients.ts';
import { Daemon } from '../support/daemon.ts';
import { RELEASE_WITH_MOVES, startRelease } from '../support/release.ts';

/** Evaluates each line, with the metrics in scope. */
const metered = (options) => `import { Counter, Gauge, Histogram, Registry } from 'prom-client';
  import { createServer } from 'portwright';
  const metricsRegistry = new Registry(), registers = [metricsRegistry];
  const lines = new Counter({ name: 'lines_total', help: 'Two\\nlines.', labelNames: ['kind'], registers });
  const sizes = new Histogram({ name: 'size', help: 'x', buckets: [5], registers });
  new Gauge({ name: 'alive', help: 'x', registers }).set(1);
  await createServer({ ...${JSON.stringify({ port: '127.0.0.1:0', reloadProbation: 0.05, ...options })}, metricsRegistry }, async (client) => {
    for await (const line of client.lines()) client.write(String(await eval(line)).slice(0, 10) + '\\n');
  }).run();`;

async function start(more = {}) {
  const options = { adminPort: await freePort(), ...more };
  const daemon = await Daemon.start(metered(options));
  const text = async () =>
    (
      await fetch(`http://127.0.0.1:${options.adminPort}/metrics`, { headers: { connection: 'close' } })
    ).text();
  const scrape = async () =>
    Object.fromEntries(
      [...(await text()).matchAll(/^([a-z].*) (\S+)$/gm)].map(([, name, value]) => [name, Number(value)]),
    );
  return { daemon, text, scrape };
}

test('the registry is summed over workers, and its counters do not fall at a reload or a crash', async () => {
  const { daemon, text, scrape } = await start({ workers: 2 });
  const count = async (times) => {
    for (let left = times; left > 0; left--)
      await ask(daemon.port, `lines.inc({ kind: 'a"\\n' }), sizes.observe(3)`);
  };
  const totals = (times) => ({
    'lines_total{kind="a\\"\\n"}': times,
    'size_bucket{le="5"}': times,
    'size_bucket{le="+Inf"}': times,
    size_sum: 3 * times,
    size_count: times,
  });
  await count(6);
  expect(await scrape()).toMatchObject({ ...totals(6), alive: 2 });
  expect(await text()).toContain('# HELP lines_total Two\\nlines.\n# TYPE lines_total counter\n');
  // No scrape sees these before their workers have gone.
  await count(4);
  await daemon.reload();
  await expect.poll(async () => (await daemon.status()).workers).toHaveLength(2);
  await count(2);
  expect(await scrape()).toMatchObject({ ...totals(12), alive: 2 });
  for (const pid of await daemon.workers()) process.kill(pid, 'SIGKILL');
  await expect.poll(scrape).toMatchObject({ portwright_worker_restarts_total: 2, alive: 2 });
  expect(await scrape()).toMatchObject(totals(12));
  // A worker that fails still has time to report.
  (await hold(daemon.port)).write("sizes.observe(1); setTimeout(() => { throw new Error('fatal'); })\n");
  await expect.poll(() => daemon.log).toMatch('fatal');
  expect(await scrape()).toMatchObject({ size_count: 13 });
});

test('a metric that is too large, misnamed or failing is left out, logged and counted, and the rest are served', async () => {
  const { daemon, scrape } = await start();
  const client = await hold(daemon.port);
  await client.ask('for (let kind = 0; kind < 50_000; kind++) lines.inc({ kind }); sizes.observe(1)');
  await client.ask("new Gauge({ name: 'portwright_workers', help: 'x', registers }).set(77)");
  await expect.poll(scrape).toMatchObject({ size_count: 1, portwright_workers: 1 });
  expect(Object.keys(await scrape()).filter((name) => name.startsWith('lines_total'))).toEqual([]);
  expect((await scrape()).portwright_dropped_metrics_total).toBeGreaterThanOrEqual(2);
  await client.ask(
    "lines.reset(); new Gauge({ name: 'bad', help: 'x', registers, collect() { throw new Error('oops'); } })",
  );
  expect(await scrape()).toMatchObject({ size_count: 1, alive: 1 });
  for (const warning of [/lines_total.*50000 series/, /portwright_workers.*left out/, /Cannot read.*oops/])
    await expect.poll(() => daemon.log).toMatch(warning);
  expect(await client.ask('1 + 1')).toBe('2');
});

test("the processes' memory and event-loop delay are shown", async () => {
  const { daemon, scrape } = await start();
  const before = await scrape();
  await ask(
    daemon.port,
    'globalThis.kept = Buffer.alloc(2 ** 27, 1); Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 1200)',
  );
  const after = await scrape();
  for (const name of ['resident_memory_bytes{role="workers"}', 'largest_worker_memory_bytes'])
    expect(after[`portwright_${name}`] - before[`portwright_${name}`]).toBeGreaterThan(1e8);
  expect(after['portwright_resident_memory_bytes{role="supervisor"}']).toBeGreaterThan(1e7);
  expect(after['portwright_event_loop_delay_seconds{role="workers"}']).toBeGreaterThan(1);
  expect(after).toHaveProperty(['portwright_event_loop_delay_seconds{role="supervisor"}']);
});

test('a supervisor that cannot show the registry is named in the log', async (context) => {
  const daemon = await startRelease(context, RELEASE_WITH_MOVES);
  expect(await daemon.reload(metered({}))).toBe('Reloaded.');
  expect(daemon.log).toMatch('/metrics does not show the metricsRegistry');
});

test('anything but a registry is refused', () => {
  expect(() => new Server({ metricsRegistry: {} }).options).toThrow(
    /metricsRegistry.*Registry of prom-client/,
  );
});
