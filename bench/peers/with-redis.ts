/** node:net with a Redis of its own. Arguments: `topic`, on two node:cluster workers, or `increments`; and the port. */
import { spawn } from 'node:child_process';
import cluster from 'node:cluster';
import { createServer, type Socket } from 'node:net';
import { Redis } from 'ioredis';
import { countIncrements } from './increments.js';

const [kind, port] = process.argv.slice(2);
const path = `redis-${port}.sock`;
const dial = (): Redis => new Redis({ path, enableAutoPipelining: true }).on('error', () => {});

async function topic(): Promise<(socket: Socket) => void> {
  const [commands, messages, members] = [dial(), dial(), new Set<Socket>()];
  let output = '';
  // One write to each socket for all the messages of a turn.
  const flush = (): void => {
    const bytes = Buffer.from(output);
    output = '';
    for (const member of members) member.write(bytes);
  };
  await messages.subscribe('room');
  messages.on('message', (_channel, message) => {
    if (output === '') setImmediate(flush);
    output += message;
  });
  return (socket) => {
    let partial = '';
    members.add(socket.on('close', () => members.delete(socket)));
    socket.setEncoding('utf8').on('data', (text: string) => {
      const lines = (partial + text).split('\n');
      partial = lines.pop() ?? '';
      for (const line of lines) commands.publish('room', `${line}\n`);
    });
    socket.write('\n');
  };
}

function increments(): (socket: Socket) => void {
  const redis = dial();
  return (socket) =>
    socket.on('data', async () => socket.write(await countIncrements(() => redis.incr('n'))));
}

if (cluster.isPrimary)
  spawn('redis-server', ['--port', '0', '--unixsocket', path, '--save', ''], { stdio: 'ignore' });
if (cluster.isPrimary && kind === 'topic') for (let count = 0; count < 2; count++) cluster.fork();
else {
  const serve = kind === 'topic' ? await topic() : increments();
  createServer({ noDelay: true }, (socket) => serve(socket.on('error', () => {}))).listen(
    Number(port),
    '127.0.0.1',
    4096,
  );
}
