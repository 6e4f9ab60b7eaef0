import { Socket } from 'node:net';
import type { Duplex } from 'node:stream';

/**
 * What `stream()` returns. Its bytes pass us by, so the idle timer asks the socket for its counts. The socket's own timer
 * is left to its user.
 */
export class StreamView {
  readonly stream: Duplex;

  constructor(stream: Duplex) {
    this.stream = stream;
  }

  /** Only a socket counts its bytes, so no other stream can have an idle timeout. */
  get countsBytes(): boolean {
    return this.stream instanceof Socket;
  }

  /** A number that changes whenever the stream receives or sends. */
  get progress(): number {
    const { stream } = this;
    return stream instanceof Socket
      ? stream.bytesRead + (stream.bytesWritten ?? 0) - stream.writableLength
      : 0;
  }
}
