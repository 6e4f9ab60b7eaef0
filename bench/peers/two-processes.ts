/** The least that a supervised start can cost: Node twice, koffi in each, and nothing else. Argument: the port. */
import { spawn } from 'node:child_process';
import { createRequire } from 'node:module';
import { createServer } from 'node:net';

const [, script = '', port = '', role] = process.argv;

createRequire(import.meta.url)('koffi');
if (role)
  createServer((socket) => socket.on('error', () => {}).pipe(socket)).listen(Number(port), '127.0.0.1');
else spawn(process.execPath, [script, port, 'worker'], { stdio: 'inherit' });
