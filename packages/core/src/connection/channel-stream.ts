import { Duplex } from 'node:stream';
import type { Channel } from './channel.ts';
import { chunkOf } from './decoders.ts';

/** A Node stream that reads and writes through the channel, which keeps its transport. Each write is one message. */
export function streamThrough(channel: Channel): Duplex {
  const stream: Duplex = new Duplex({
    decodeStrings: false,
    read() {
      channel.pull(chunkOf, true).then(
        (chunk) => stream.push(chunk),
        (error) => stream.destroy(error),
      );
    },
    write(chunk: string | Buffer, encoding, done) {
      const isText = typeof chunk !== 'string' || /^utf-?8$/i.test(encoding);
      const written = channel.write(isText ? chunk : Buffer.from(chunk, encoding));
      if (channel.writable && !channel.writer.congested) done();
      else written.then(() => done(), done);
    },
    final: (done) => done(void channel.end()),
    destroy(error, done) {
      if (error) channel.layer?.handlerFailed();
      channel.close();
      done(error);
    },
  });
  // As with a socket that the channel has handed on, the connection reports its errors, and the stream need not be heard.
  return stream.on('error', () => {});
}
