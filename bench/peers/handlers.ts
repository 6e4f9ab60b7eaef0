/** Our other handlers. The first argument names one, and everything else comes as flags. */
import { type Connection, codecs, connect, createServer, pipe, type Server } from 'portwright';
import { countIncrements } from './increments.js';

const codec = codecs.length();
const members = new Set<Connection>();

async function counting(client: Connection, state: unknown = 0): Promise<void> {
  let count = Number(state);
  client.resumeState = count;
  await client.lines().forEach((line) => {
    client.resumeState = ++count;
    client.write(`${count} ${line}\n`);
  });
}

const handlers: Record<string, (client: Connection) => Promise<void>> = {
  forEach: (client) => client.lines().forEach((line) => client.write(`${line}\n`)),
  async frames(client) {
    for await (const message of client.frames(codec)) client.writeFrame(codec, message);
  },
  async movingEcho(client) {
    client.resumeState = {};
    for await (const line of client.lines()) client.write(`${line}\n`);
  },
  async topic(client) {
    await server.cluster.subscribe('room', client);
    client.write('\n');
    for await (const line of client.lines()) server.cluster.publish('room', `${line}\n`);
  },
  messages: (client) => client.messages().forEach((message) => client.write(message)),
  async messageTopic(client) {
    await server.cluster.subscribe('room', client);
    client.write('\n');
    await client.messages().forEach((message) => void server.cluster.publish('room', message));
  },
  async set(client) {
    members.add(client);
    client.write('\n');
    try {
      for await (const line of client.lines()) {
        const message = `${line}\n`;
        for (const member of members) member.write(message);
      }
    } finally {
      members.delete(client);
    }
  },
  increments: (client) =>
    client
      .lines()
      .forEach(async () => client.write(await countIncrements(() => server.cluster.store.increment('n')))),
  counting,
  pipe: async (client) => pipe(client, await connect(`127.0.0.1:${process.env.BACKEND}`)),
};

const processRequest = handlers[process.argv[2] ?? ''] ?? counting;
const server: Server = createServer({}, { processRequest, resumeRequest: processRequest });
await server.run();
