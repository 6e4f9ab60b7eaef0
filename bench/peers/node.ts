/** Servers on Node's own modules. Arguments: the kind, the port, and for TLS a file with certificate and key. */
import { readFileSync } from 'node:fs';
import { createServer, type Socket } from 'node:net';

const [kind = '', port, pem = ''] = process.argv.slice(2);

/** One decode and one write for each chunk, and no promises. */
function tuned(socket: Socket): void {
  let partial = '';
  socket.setEncoding('utf8').on('data', (text: string) => {
    const lines = (partial + text).split('\n');
    partial = lines.pop() ?? '';
    let output = '';
    for (const line of lines) output += `${line}\n`;
    if (output) socket.write(output);
  });
}

async function handlerFor(name: string): Promise<(socket: Socket) => unknown> {
  if (name === 'pipe') return (socket) => socket.pipe(socket);
  if (name !== 'readline') return tuned;
  const { createInterface } = await import('node:readline');
  return (socket) =>
    createInterface({ input: socket })
      .on('line', (line) => socket.write(`${line}\n`))
      .on('error', () => {});
}

if (kind === 'dgram') {
  const socket = (await import('node:dgram')).createSocket('udp4');
  socket
    .on('message', (data, from) => socket.send(data, from.port, from.address))
    .bind(Number(port), '127.0.0.1');
} else {
  const handle = await handlerFor(kind);
  const accept = (socket: Socket): unknown => handle(socket.on('error', () => {}));
  const server = pem
    ? (await import('node:tls')).createServer(
        { cert: readFileSync(pem), key: readFileSync(pem), noDelay: true },
        accept,
      )
    : createServer({ noDelay: true }, accept);
  server.listen(Number(port), '127.0.0.1', 4096);
}
