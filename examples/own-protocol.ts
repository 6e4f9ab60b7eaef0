/** A protocol of your own: `rot13` is TCP with the letters rotated. The handler knows nothing of it. */
import { Duplex } from 'node:stream';
import { createServer, type Protocol, SocketListener } from 'portwright';

function rotate(bytes: Buffer): Buffer {
  const shift = (letter: string): string =>
    String.fromCharCode(letter.charCodeAt(0) + (letter.toLowerCase() < 'n' ? 13 : -13));
  return Buffer.from(bytes.toString('latin1').replace(/[a-z]/gi, shift), 'latin1');
}

class Rot13Listener extends SocketListener {
  wrap(socket: Duplex): Duplex {
    const plain = new Duplex({
      read: () => socket.resume(),
      write: (chunk, _encoding, done) => socket.write(rotate(chunk), done),
      final: (done) => socket.end(done),
    });
    socket.on('data', (chunk) => plain.push(rotate(chunk)) || socket.pause());
    socket.on('end', () => plain.push(null)).on('error', (error) => plain.destroy(error));
    return plain;
  }
}

const rot13: Protocol = { object: (info, server) => new Rot13Listener(info, server, 'stream') };

await createServer({ port: '127.0.0.1:7003/rot13', protocols: { rot13 } }, async (client) => {
  for await (const line of client.lines()) client.write(`you said ${line}\r\n`);
}).run();
