/** node:net with a Redis of its own, which answers each request with its rate of increments. The argument is the port. */
import { spawn } from 'node:child_process';
import { createServer } from 'node:net';
import { Redis } from 'ioredis';
import { countIncrements } from './increments.js';

const port = Number(process.argv[2]);
const path = `redis-${port}.sock`;

spawn('redis-server', ['--port', '0', '--unixsocket', path, '--save', ''], { stdio: 'ignore' });
const redis = new Redis({ path, enableAutoPipelining: true }).on('error', () => {});

createServer({ noDelay: true }, (socket) => {
  socket.on('error', () => {});
  socket.on('data', async () => socket.write(await countIncrements(() => redis.incr('n'))));
}).listen(port, '127.0.0.1');
