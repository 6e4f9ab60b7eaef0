import type { Log } from '../log/log.ts';
import type { ReadFile } from '../small-file.ts';
/** A hub, as one worker uses it. Messages and values are opaque bytes, except that a counter is its decimal digits. */
export interface ClusterBackend {
  /** Why a new subscription would fail at once, if it would. */
  readonly refusal?: Error | undefined;
  /**
   * Tells the hub how many subscribers a topic has here. With undefined, the hub stops sending that topic's messages.
   * If it fails with `ERR_CLUSTER_UNAVAILABLE`, it still takes effect when the hub answers again.
   */
  want(topic: string, subscribers: number | undefined): Promise<void>;
  /**
   * Settles when there is room for more. The result says whether the message is on its way. It never rejects. The
   * backend reports a message that it loses to its owner, and later tells the other workers of the gap.
   */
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
  /** Takes a message from the hub. If this returns a promise, the next message must wait for it. */
  receive(topic: string, envelope: Buffer): Promise<void> | undefined;
  /** Counts and logs messages that were lost. `why` completes a sentence, and has no full stop. */
  dropped(why: string): void;
  readonly gaps: {
    /** Messages for this worker may go missing from now on. `why` is as for `dropped`. */
    begin(why: string): void;
    /** Messages reach this worker again, and it has received all that came before the gap. */
    end(): void;
    /** Reports a gap that is over already. */
    report(why: string): void;
  };
}

/** What a hub on another machine is opened with. */
export interface BackendContext {
  owner: BackendOwner;
  log: Log;
  readFile: ReadFile;
  /** Whether the start fails if the hub refuses us, for example for a wrong password. */
  strict: boolean;
}
