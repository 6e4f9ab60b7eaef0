/** Answers the commands of bench/presence.ts, each with one number. */
import { type Connection, createServer, type Server } from 'portwright';

const [MESSAGES, ENTRIES] = [30_000, 100_000];
let watching = false;

async function repeat(count: number, call: (index: number) => Promise<unknown>): Promise<number> {
  for (let done = 0; done < count; done += 1000)
    await Promise.all(Array.from({ length: Math.min(count - done, 1000) }, (_, index) => call(done + index)));
  return count;
}

async function countOf(entries: AsyncIterable<unknown>): Promise<number> {
  let count = 0;
  for await (const _entry of entries) count++;
  return count;
}

const commands: Record<string, (count: number, client: Connection) => Promise<number>> = {
  pid: async () => process.pid,
  /** These prefixes begin as the measured topic does, and none matches it. */
  prefixes: (count, client) =>
    repeat(count, (index) => server.cluster.subscribe(`devices/${index}/`, client, { prefix: true })),
  /** With 0 it subscribes to the topic itself, and else to a prefix. It then answers 0 at each round's last message. */
  async receive(count, client) {
    const [name, prefix] = count === 0 ? ['devices/1234x/state', false] : ['devices/1234x/', true];
    await server.cluster.subscribe(name, (data) => data === 'last' && client.write('0\n'), { prefix });
    return 0;
  },
  async publish() {
    for (let left = MESSAGES; left > 0; left--)
      await server.cluster.publish('devices/1234x/state', left === 1 ? 'last' : 'x'.repeat(32));
    return MESSAGES;
  },
  fill: (_count, client) =>
    repeat(ENTRIES, (index) =>
      Promise.all([
        server.cluster.store.set(`k${index}`, 1),
        server.cluster.claim(`k${index}`, client, { value: index }),
      ]),
    ),
  keys: () => countOf(server.cluster.store.keys('k')),
  claims: () => countOf(server.cluster.claims('k')),
  /** Returns the longest time that a call to the hub takes, until `stop`. */
  async watch() {
    let longest = 0;
    for (watching = true; watching; ) {
      const began = performance.now();
      await server.cluster.store.get('other');
      longest = Math.max(longest, performance.now() - began);
    }
    return longest;
  },
  async stop() {
    watching = false;
    return 0;
  },
};

const server: Server = createServer({ workers: 2 }, (client) =>
  client.lines().forEach((line) => {
    const [name = '', count] = line.split(' ');
    commands[name]?.(Number(count), client).then((result) => client.write(`${result}\n`));
  }),
);
await server.run();
