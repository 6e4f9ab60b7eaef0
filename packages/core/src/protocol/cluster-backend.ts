import type { Log } from '../log/log.ts';
import type { ReadFile } from '../small-file.ts';
/** A hub, as one worker uses it. Messages and values are opaque bytes, except that a counter is its decimal digits. */
export interface ClusterBackend {
  /** Says how many subscribers a topic has here. Undefined stops its messages. */
  want(topic: string, subscribers: number | undefined): Promise<void>;
  /** Settles when there is room for more, with whether the message is on its way. Never rejects. */
  publish(topic: string, envelope: Buffer): Promise<boolean>;
  subscribers(topic: string): Promise<number>;
  get(key: string): Promise<Buffer | undefined>;
  /** A `ttl` is in milliseconds, and 0 is for ever. */
  set(key: string, value: Buffer, ttl: number, ifAbsent: boolean): Promise<boolean>;
  delete(key: string, ifValue: Buffer | undefined): Promise<boolean>;
  increment(key: string, by: number, ttl: number): Promise<number>;
  /** Settles once the hub has had all that we sent, and we all that it had sent by then. Never rejects. */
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
  /** Whether a refusal by the hub, such as of the password, is to fail the start. */
  strict: boolean;
}
