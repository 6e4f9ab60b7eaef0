import type { Duplex } from 'node:stream';
import type { Address } from '../address.ts';
import type { SendQueue } from '../sys/send-queue.ts';

export interface FinalInput {
  bytes: Buffer;
  /** The peer had finished sending, so the error concerns only our output. */
  complete: boolean;
}

/** What a transport tells its connection. */
export interface TransportSink {
  /** Whether input would be taken at once. */
  readonly reading: boolean;
  /** Whether a read is waiting that will keep the next chunk. */
  readonly keeps: boolean;
  /** A `borrowed` chunk needs to stay valid only until this call returns. The sink may keep any other. */
  onData(chunk: Buffer, borrowed: boolean): void;
  /** That many bytes of output have left. */
  onSent(bytes: number): void;
  /** The peer has finished sending. */
  onEnd(): void;
  /** The transport was blocked, and takes writes again. */
  onWritable(): void;
  /** Follows `end`, once everything written has reached the kernel. */
  onFinished(): void;
  /** The transport has closed or failed. `rest` is input that had arrived before that, and has not been delivered. */
  onClose(error?: Error, rest?: FinalInput): void;
}

/** Moves the bytes of one connection. It starts paused. */
export interface Transport {
  /** The connection sets this. */
  sink: TransportSink | undefined;
  /** Whether each write and each chunk is one datagram. */
  readonly framed: boolean;
  /** @deprecated It has no effect. */
  readonly batched?: boolean;
  /** The socket's descriptor. It is -1 if there is none, or once it is closed. */
  readonly fd: number;
  localAddress(): Address | undefined;
  peerAddress(): Address | undefined;
  /** Describes the output that the transport has accepted and the peer has not taken, if that can be known. */
  sendQueue?(): SendQueue | undefined;
  resume(): void;
  pause(): void;
  /**
   * Returns undefined if more may be written at once. Otherwise the transport is blocked until it calls `onWritable`,
   * and returns the bytes that it did not take, which may be none. Those need to stay valid only until the next write.
   */
  write(data: string | Uint8Array): Uint8Array | undefined;
  /** Ends the output, and then calls `onFinished`. With `last`, `close` will follow at once. */
  end(last: boolean): void;
  /** Releases the descriptor. The sink is not told. */
  close(): void;
  /** Stops reading. Returns a stream that yields `unread` first, and the transport to use from now on. */
  toStream(unread: Buffer): { stream: Duplex; transport: Transport };
}

const METHODS = [
  'localAddress',
  'peerAddress',
  'resume',
  'pause',
  'write',
  'end',
  'close',
  'toStream',
] as const satisfies (keyof Transport)[];

/** Returns the methods of a `Transport` that the value lacks. */
export function missingMethods(value: unknown): string[] {
  return METHODS.filter((method) => typeof Reflect.get(Object(value), method) !== 'function');
}

export const NO_BYTES: Buffer = Buffer.alloc(0);
export const MAX_BYTES_PER_CHARACTER = 3;
