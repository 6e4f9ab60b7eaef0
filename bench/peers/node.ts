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

/** Frames with a length of four bytes. Each message is cut out and framed again, with one write for each chunk. */
function frames(socket: Socket): void {
  let partial: Buffer = Buffer.alloc(0);
  socket.on('data', (chunk: Buffer) => {
    const input = partial.length > 0 ? Buffer.concat([partial, chunk]) : chunk;
    const output = Buffer.allocUnsafe(input.length);
    let at = 0;
    while (at + 4 <= input.length && at + 4 + input.readUInt32BE(at) <= input.length) {
      const message = input.subarray(at + 4, at + 4 + input.readUInt32BE(at));
      output.set(message, output.writeUInt32BE(message.length, at));
      at += 4 + message.length;
    }
    partial = input.subarray(at);
    if (at > 0) socket.write(output.subarray(0, at));
  });
}

function handlerFor(name: string): (socket: Socket) => unknown {
  if (name === 'frames') return frames;
  if (name === 'pipe') return (socket) => socket.pipe(socket);
  return tuned;
}

if (kind === 'dgram') {
  const socket = (await import('node:dgram')).createSocket('udp4');
  socket
    .on('message', (data, from) => socket.send(data, from.port, from.address))
    .bind(Number(port), '127.0.0.1');
} else {
  const handle = handlerFor(kind);
  const accept = (socket: Socket): unknown => handle(socket.on('error', () => {}));
  const server = pem
    ? (await import('node:tls')).createServer(
        { cert: readFileSync(pem), key: readFileSync(pem), noDelay: true },
        accept,
      )
    : createServer({ noDelay: true }, accept);
  const reusePort = Boolean(process.env.SHARE_PORT);
  server.listen(
    { port: Number(port), host: '127.0.0.1', backlog: 4096, reusePort },
    () => reusePort && console.log('listening'),
  );
}
