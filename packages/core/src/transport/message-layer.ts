/**
 * How a transport comes to carry messages. The layer stands between a connection and its transport, and does not replace
 * the transport. So its reads and writes are batched with all others, and the transport moves as it would without it.
 */

import type { IncomingHttpHeaders } from 'node:http';
import type { InPlaceEncoder } from '../framing/codec.ts';

/** Text is a string, and anything else is a Buffer. */
export type Message = string | Buffer;

/** What `close()` can tell a peer whose protocol has a closing handshake. */
export interface CloseOptions {
  code?: number | undefined;
  reason?: string | undefined;
}

/** What `client.webSocket` has. */
export interface WebSocketDetails {
  /** The request's path, with its query. */
  readonly url: string;
  /** The request's headers or, on a dialled connection, those of the answer. */
  readonly headers: IncomingHttpHeaders;
  /** The subprotocol, or an empty string if there is none. */
  readonly protocol: string;
  /** Set once the peer has closed. It is 1005 if the peer gave no code, and 1006 if it sent no Close frame. */
  readonly closeCode?: number;
  readonly closeReason?: string;
}

/** Output that takes its final form only when it is sent, so that work can be saved on all of it together. */
export interface LateOutput {
  /** The most bytes that it can come to. It must stay under 192 KiB. */
  readonly maxBytes: number;
  /** Returns how many bytes it wrote. Nothing can be added after this or `finish`. */
  copyTo(into: Buffer, at: number): number;
  finish(): string | Uint8Array;
}

/** Turns texts into the bytes of one message each. Connections that have the same function can share its result. */
export type FrameTexts = (texts: readonly string[]) => Buffer;

/** A connection, as its layer sees it. The writes take bytes that are framed already. */
export interface LayerHost {
  readonly maxMessageBytes: number;
  /** Whether output is waiting for the transport. */
  readonly blocked: boolean;
  /** Whether input is being left in the kernel, because the program has not read what came before. */
  readonly inputPaused: boolean;
  write(bytes: Uint8Array): Promise<void>;
  /** Each of these two returns false, and writes nothing, if it cannot be merged with this turn's other writes. */
  writeLate(output: LateOutput): boolean;
  writeInPlace(encoder: InPlaceEncoder, message: Uint8Array): boolean;
  /** Writes what the layer says for itself, which does not count as activity. */
  writeControl(bytes: Uint8Array): void;
  /** Returns a number that changes while a peer that is behind takes output, or undefined if it is not behind. */
  progressIfBehind(): number | undefined;
  /** No more messages will come. With an error, reads throw it once they have had the earlier ones. */
  endInput(error?: Error): void;
  /** As the connection's own methods. */
  end(): void;
  close(error: Error): void;
  destroy(error: Error): void;
  /** The layer's `holdsEnd` has become false. */
  released(): void;
}

export interface MessageLayer {
  attach(host: LayerHost): void;
  /** The connection has closed. What has arrived can still be taken. */
  detach(): void;
  /** A server has decided to serve the client. Until then, a close refuses the client's request. */
  accept(): void;

  /** Takes input, which it may change and must not keep. Returns whether any of it belonged to a message. */
  receive(chunk: Buffer): boolean;
  /** The transport's input has ended. */
  receiveEnd(): void;
  readonly transportEnded: boolean;
  readonly hasMessages: boolean;
  /** The memory that whole and partial messages take. */
  readonly heldBytes: number;
  /** Returns the next whole message. It throws if that turns out to be broken. */
  take(): Message | undefined;
  /** As `take`, but it returns undefined in place of any work that could fail. */
  takeQuickly(): Message | undefined;
  /** Whether the last message that `take` returned was text. */
  readonly tookText: boolean;
  /** Drops the messages that have come and those that will. */
  discard(): void;

  /** The fast path: adds a message to this turn's output, and returns false if that needs `write`. */
  extend(data: string | Uint8Array): boolean;
  write(data: string | Uint8Array): Promise<void>;
  /** It is undefined if this connection cannot share its frames with others. */
  readonly frameTexts: FrameTexts | undefined;
  /** The transport takes writes again. */
  onWritable(): void;

  /** Chooses what the peer will be told at the end. It throws if the protocol cannot say that. */
  setClose(options: CloseOptions): void;
  /** The handler or a hook has thrown. */
  handlerFailed(): void;
  /** The server is stopping, or is about to cut the connection off. */
  goAway(): void;
  /** Writes the layer's last output. */
  finish(): void;
  /** While this is true, the transport's output is not ended, because the layer waits for the peer's answer. */
  readonly holdsEnd: boolean;

  /** The kind and the version of its parcel. */
  readonly format: { readonly kind: string; readonly version: number };
  /** Gives the layer up, and returns its parcel's state. */
  export(): unknown;
}
