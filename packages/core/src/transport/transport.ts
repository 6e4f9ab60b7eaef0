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
  /** The sink may keep the chunk. A `borrowed` one is valid only until this turn ends. */
  onData(chunk: Buffer, borrowed: boolean): void;
  onSent(bytes: number): void;
  onEnd(): void;
  /** After a write that came back blocked. */
  onWritable(): void;
  /** After `end`, once everything written has reached the kernel. */
  onFinished(): void;
  /** `rest` is input that had arrived before the error, and has not been delivered. */
  onClose(error?: Error, rest?: FinalInput): void;
}

/** Moves the bytes of one connection. It starts paused. */
export interface Transport {
  sink: TransportSink | undefined;
  /** Each write and each chunk is one datagram. */
  readonly framed: boolean;
  /** Whether it is a `BatchedTransport`. */
  readonly batched: boolean;
  /** -1 where there is none, or once it is closed. */
  readonly fd: number;
  localAddress(): Address | undefined;
  peerAddress(): Address | undefined;
  /** The output that it has accepted and the peer has not taken. Undefined if that cannot be known. */
  sendQueue?(): SendQueue | undefined;
  resume(): void;
  pause(): void;
  /** Undefined if more may follow at once. Otherwise blocked, with the untaken bytes, valid until the next write. */
  write(data: string | Uint8Array): Uint8Array | undefined;
  /** `last` says that `close` will follow as soon as this has finished. */
  end(last: boolean): void;
  /** Releases the descriptor. The sink is not told. */
  close(): void;
  /** Stops reading, and gives a stream that yields `unread` first, with the transport to use from now on. */
  toStream(unread: Buffer): { stream: Duplex; transport: Transport };
}

/** A transport whose reads and writes are made in batches with other connections'. A negative result is an errno. */
export interface BatchedTransport extends Transport {
  /** How much to read for it now; 0 is nothing. */
  readonly readSize: number;
  received(result: number, chunk: Buffer, borrowed: boolean): void;
  /** Gives whether it is blocked. */
  sent(result: number, length: number): boolean;
}

export function isBatched(transport: Transport): transport is BatchedTransport {
  return transport.batched;
}

export const NO_BYTES: Buffer = Buffer.alloc(0);
export const MAX_BYTES_PER_CHARACTER = 3;
