/** A protocol of your own: `rot13` is TCP with the letters rotated, in both directions. */
import { Duplex } from 'node:stream';
import { type Protocol, SocketListener } from 'portwright';

function rotate(bytes: Buffer): Buffer {
  const shift = (letter: string): string =>
    String.fromCharCode(letter.charCodeAt(0) + (letter.toLowerCase() < 'n' ? 13 : -13));
  return Buffer.from(bytes.toString('latin1').replace(/[a-z]/gi, shift), 'latin1');
}

function rotating(socket: Duplex): Duplex {
  const plain = new Duplex({
    read: () => socket.resume(),
    write: (chunk, _encoding, done) => socket.write(rotate(chunk), done),
    final: (done) => socket.end(done),
  });
  socket.on('data', (chunk) => plain.push(rotate(chunk)) || socket.pause());
  socket.on('end', () => plain.push(null)).on('error', (error) => plain.destroy(error));
  return plain;
}

class Rot13Listener extends SocketListener {
  wrap(socket: Duplex): Duplex {
    return rotating(socket);
  }
}

export const rot13: Protocol = {
  object: (info, server) => new Rot13Listener(info, server, 'stream'),
  dial: async (_info, options) => rotating(await options.open()),
};
