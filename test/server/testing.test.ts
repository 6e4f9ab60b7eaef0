import { Server } from 'portwright';
import { testServer } from 'portwright/testing';
import { afterEach, expect, test, vi } from 'vitest';
import { scratch } from '../support/files.ts';
import { execute } from '../support/processes.ts';

class Chunks extends Server {
  async processRequest(client) {
    for await (const chunk of client) client.write(`${chunk}\n`);
  }
}

afterEach(() => vi.useRealTimers());

test.each([false, true])('split is exact (fake timers: %s)', async (fake) => {
  if (fake)
    vi.useFakeTimers({
      toFake: [
        'setTimeout',
        'clearTimeout',
        'setInterval',
        'setImmediate',
        'queueMicrotask',
        'Date',
        'performance',
      ],
    });
  const server = await testServer(Chunks);
  const client = await server.connect({ split: 3 });
  client.end('abcdefgh');
  const reads = [];
  await client.lines().forEach((line) => reads.push(line));
  await server.stop();
  expect(reads).toEqual(['abc', 'def', 'gh']);
});

test('a reload gives new clients the next class, and a failed one changes nothing', async () => {
  const server = await testServer(Chunks);
  const old = await server.connect();
  class Next extends Server {
    processRequest(client) {
      client.write('next\n');
    }
  }
  await server.reload(Next);
  class Broken extends Server {
    preLoopHook() {
      throw new Error('broken');
    }
  }
  await expect(server.reload(Broken)).rejects.toThrow('broken');
  old.write('still');
  expect([await old.readLine(), await (await server.connect()).readLine()]).toEqual(['still', 'next']);
  await server.stop();
  await expect(server.connect()).rejects.toMatchObject({ code: 'ERR_STATE' });
});

test('it works in a worker thread, and leaves nothing open', async () => {
  const cwd = scratch({
    'thread.mjs': `
      import { Server } from 'portwright';
      import { testServer } from 'portwright/testing';
      const server = await testServer(Server, { idleTimeout: 500 });
      const client = await server.connect();
      client.write('hi\\n');
      const line = await client.readLine();
      await server.stop();
      console.log(line, process.getActiveResourcesInfo().filter((name) => /Timeout|TCP|Poll/.test(name)).length);`,
  });
  const script = `new worker_threads.Worker('./thread.mjs')`;
  expect(await execute(process.execPath, ['-e', script], { cwd })).toEqual({
    status: 0,
    stdout: 'hi 0\n',
    stderr: '',
  });
});
