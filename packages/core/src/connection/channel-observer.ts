import type { Counters } from '../counters.ts';

/** What a channel tells and asks whoever accepted or dialled its connection. */
export interface ChannelObserver {
  /** The counters for its bytes. Only a server's clients have them. */
  readonly counters?: Counters;
  /** False if too many closing connections are waiting for their peers already. */
  readonly mayLinger?: boolean;
  /** The descriptor is about to be closed, so this is the last chance to ask the kernel about it. */
  beforeClose?(): void;
  /** A closing channel has failed with output that its peer never took. */
  onUndelivered?(bytes: number, error: Error): void;
  /** A read has dropped input, as its options or its codec told it to. */
  onSkipped?(counter: 'recordsSkipped' | 'bytesSkipped', count: number, what: string): void;
  /** The peer has broken its layer's protocol, and no read has met the error. */
  onProtocolError?(error: Error): void;
  /** TLS was to be direct, but node:tls serves the connection, for this reason. */
  onTlsFallback?(reason: string): void;
  /** The `onTopic` callback has thrown. Returns whether that was the program's fault. */
  onCallbackError?(error: Error): boolean;
  /** Settles when the handler and the closing hooks have returned. */
  handled?(): Promise<void>;
  /** The channel has sent all that it will send. This is called once, before `onClosed`. */
  onFlushed?(): void;
  onClosed?(error: Error | undefined): void;
}
