/** Bun's own sockets, answering each read with one write. Arguments: tcp, udp, ws or ws-topic, the port, and for TLS a PEM file. */
const [kind, port, pem] = process.argv.slice(2);
const address = { hostname: '127.0.0.1', port: Number(port) };

if (kind === 'udp') {
  await Bun.udpSocket({
    ...address,
    socket: {
      data(socket, data, fromPort, from) {
        try {
          socket.send(data, fromPort, from);
        } catch {
          // The load generator has left.
        }
      },
      error() {},
    },
  });
} else if (kind.startsWith('ws')) {
  const echo = { message: (socket, message) => void socket.send(message) };
  const topic = {
    open(socket) {
      socket.subscribe('room');
      socket.send('\n');
    },
    message: (_socket, message) => void server.publish('room', message),
  };
  const server = Bun.serve({
    ...address,
    fetch: (request) => void server.upgrade(request),
    websocket: { ...(kind === 'ws' ? echo : topic), sendPings: false, idleTimeout: 0 },
  });
} else {
  Bun.listen({
    ...address,
    reusePort: Boolean(process.env.SHARE_PORT),
    ...(pem && { tls: { cert: Bun.file(pem), key: Bun.file(pem) } }),
    socket: {
      data(socket, chunk) {
        const lines = ((socket.data ?? '') + chunk.toString()).split('\n');
        socket.data = lines.pop();
        let output = '';
        for (const line of lines) output += `${line}\n`;
        if (output) socket.write(output);
      },
      error() {},
    },
  });
  console.log('listening');
}
