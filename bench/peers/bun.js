/** Bun's own sockets, answering each read with one write. Arguments: tcp or udp, the port, and for TLS a PEM file. */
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
} else {
  Bun.listen({
    ...address,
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
}
