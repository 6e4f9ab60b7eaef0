import type { Log } from '../log/log.ts';
import type { ReadFile } from '../small-file.ts';

/** One connection's hold on a name. It goes to the next worker in a move, so fields are only ever added. */
export interface Claim {
  name: string;
  /** It is unique over all workers, has only letters, digits and dashes, and stays the same through moves. */
  token: string;
  /** It is empty if the claim has no value. */
  value: Buffer;
  /** The hub puts its own publisher and sequence number into the envelope when it publishes the will. */
  will: { topic: string; envelope: Buffer } | undefined;
  /** A hub that can lose its data notes here which life of that data the claim belongs to. */
  epoch?: string | undefined;
}

export type LossCause = 'takeover' | 'expiry';

/** A claim ends when one of its workers calls `end`, when another takes it over, or when it has no worker left. */
export interface ClaimBackend {
  /** Resolves to whether the name was granted. With the token that has the name, it replaces the value and the will. */
  claim(claim: Claim, takeover: boolean): Promise<boolean>;
  /** Makes this worker one of the claim's workers, for a move. If the claim has ended, the owner hears that it is lost. */
  join(claim: Claim): void;
  /** This worker no longer has the connection, and another one may. */
  leave(claim: Claim): void;
  /** If it fails with `ERR_CLUSTER_UNAVAILABLE`, it still takes effect when the hub answers again. So do the two above. */
  end(claim: Claim, withWill: boolean): Promise<void>;
  /** Yields pages of names and values. A name may come twice. */
  list(prefix: string): AsyncIterable<[name: string, value: Buffer][]>;
}

/** Either the time after which to ask again, or the start of the interval to run. All times are in milliseconds. */
export type RunAnswer = { wait: number } | { due: number; skipped: number };

/**
 * A run that was `returned` has not happened, and its interval is given out again. One that `overran` took longer than an
 * interval, and those that it covered are skipped.
 */
export const RUN_OUTCOMES = ['returned', 'ran', 'overran'] as const;
export type RunOutcome = (typeof RUN_OUTCOMES)[number];

export interface JobBackend {
  /** Asks for the job's next run. The token stands for that run, and is as a claim's. */
  begin(name: string, interval: number, token: string): Promise<RunAnswer>;
  /** It takes effect when the hub can be reached. */
  finish(name: string, token: string, outcome: RunOutcome): void;
}

/** A hub, as one worker uses it. Messages and values are opaque bytes, except that a counter is its decimal digits. */
export interface ClusterBackend {
  /** Why a new subscription would fail at once, if it would. */
  readonly refusal?: Error | undefined;
  readonly claims: ClaimBackend;
  readonly jobs: JobBackend;
  /**
   * Tells the hub how many subscribers a topic or a prefix has here. With undefined, the hub stops sending its messages.
   * If it fails with `ERR_CLUSTER_UNAVAILABLE`, it still takes effect when the hub answers again.
   */
  want(filter: string, subscribers: number | undefined): Promise<void>;
  /**
   * Settles when there is room for more. The result says whether the message is on its way. It never rejects. The
   * backend reports a message that it loses to its owner, and later tells the other workers of the gap.
   */
  publish(topic: string, envelope: Buffer): Promise<boolean>;
  subscribers(topic: string): Promise<number>;
  get(key: string): Promise<Buffer | undefined>;
  /** A `ttl` is in milliseconds, and 0 is for ever. */
  set(key: string, value: Buffer, ttl: number, ifAbsent: boolean): Promise<boolean>;
  /** As `set`, but only if the key has the value `ifValue`. */
  replace(key: string, value: Buffer, ttl: number, ifValue: Buffer): Promise<boolean>;
  delete(key: string, ifValue: Buffer | undefined): Promise<boolean>;
  increment(key: string, by: number, ttl: number): Promise<number>;
  /** Yields pages of keys. A key may come twice. */
  keys(prefix: string): AsyncIterable<string[]>;
  /**
   * Settles once the hub has received all that we sent, and we have received all that it had sent by then. It never
   * rejects.
   */
  sync(): Promise<void>;
  close(): void;
}

export interface BackendOwner {
  /**
   * Takes a message from the hub. If this returns a promise, the next message must wait for it. A message that matches
   * several filters may come several times in a row.
   */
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
  readonly claims: {
    readonly size: number;
    /** The claims that this worker has been granted, or has joined. The iteration sees later changes. */
    held(): Iterable<Claim>;
    /** Whether this worker holds the claim, or is asking for it. */
    has(token: string): boolean;
    lost(token: string, cause: LossCause): void;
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
