import type { Log } from '../log/log.ts';
import type { ReadFile } from '../small-file.ts';
/** A hub, as one worker uses it. Messages and values are opaque bytes, except that a counter is its decimal digits. */
export interface ClusterBackend {
  /**
   * Tells the hub how many subscribers a topic has here. With undefined, the hub stops sending that topic's messages.
   */
  want(topic: string, subscribers: number | undefined): Promise<void>;
  /** Settles when there is room for more. The result says whether the message is on its way. It never rejects. */
  publish(topic: string, envelope: Buffer): Promise<boolean>;
  subscribers(topic: string): Promise<number>;
  get(key: string): Promise<Buffer | undefined>;
  /** A `ttl` is in milliseconds, and 0 is for ever. */
  set(key: string, value: Buffer, ttl: number, ifAbsent: boolean): Promise<boolean>;
  delete(key: string, ifValue: Buffer | undefined): Promise<boolean>;
  increment(key: string, by: number, ttl: number): Promise<number>;
  /**
   * Settles once the hub has received all that we sent, and we have received all that it had sent by then. It never
   * rejects.
   */
  sync(): Promise<void>;
  close(): void;
}

export interface BackendOwner {
  /** A message from the hub. */
  receive(topic: string, envelope: Buffer): void;
}

/** What a hub on another machine is opened with. */
export interface BackendContext extends BackendOwner {
  log: Log;
  readFile: ReadFile;
  /** A message that `publish` had taken was lost after all. */
  dropped(): void;
  /** Whether the start fails if the hub refuses us, for example for a wrong password. */
  strict: boolean;
}
