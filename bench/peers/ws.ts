/** The `ws` package. Arguments: echo or topic, and the port. */
import { WebSocketServer } from 'ws';

const [kind, port] = process.argv.slice(2);
const server = new WebSocketServer({ host: '127.0.0.1', port: Number(port) });

server.on('connection', (socket) => {
  socket.on('error', () => {});
  if (kind === 'topic') socket.send('\n');
  socket.on('message', (data, binary) => {
    for (const member of kind === 'topic' ? server.clients : [socket]) member.send(data, { binary });
  });
});
