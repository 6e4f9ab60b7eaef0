import { type BackendOwner, CLUSTER_LIMITS } from '@portwright/core';
import type { RedisConnection } from './connection.ts';
import { replyCodeOf } from './faults.ts';
import type { Names } from './names.ts';
import { PUBLISH_TO_PREFIXES } from './scripts.ts';

/** With this many messages unanswered, `publish` waits for its own answer. */
const WINDOW = 1024;
const [SENT, DROPPED] = [Promise.resolve(true), Promise.resolve(false)];

/** Sends a worker's messages, and tells the other workers when some may not have arrived. */
export class RedisPublisher {
  readonly #names: Names;
  readonly #owner: BackendOwner;
  #unanswered = 0;
  /** What has become of our messages since the link came up, or since the other workers last heard of a gap. */
  #messages: 'none' | 'sent' | 'lost' = 'none';

  constructor(names: Names, owner: BackendOwner) {
    this.#names = names;
    this.#owner = owner;
  }

  /** With `toPrefixes`, the message goes to the channels of its topic's prefixes too. */
  publish(
    commands: RedisConnection | undefined,
    topic: string,
    envelope: Buffer,
    toPrefixes: boolean,
  ): Promise<boolean> {
    if (!commands) return this.#drop('the link to Redis is down');
    const { stream } = commands.client;
    if (
      stream.writableLength > CLUSTER_LIMITS.backlogBytes ||
      this.#unanswered >= CLUSTER_LIMITS.waitingCalls
    )
      return this.#drop('too much is waiting to be sent to Redis');
    if (this.#messages === 'none') this.#messages = 'sent';
    const waits = ++this.#unanswered > WINDOW || stream.writableNeedDrain;
    const names = this.#names;
    const answered = commands
      .run(
        (client): Promise<unknown> =>
          toPrefixes
            ? client.eval(PUBLISH_TO_PREFIXES, 0, names.topic, names.prefix, topic, envelope)
            : client.publish(names.topic + topic, envelope),
      )
      .then(this.#answered, this.#failed);
    return waits ? answered : SENT;
  }

  /** Before we left that server, other workers may have gone to a new primary, where our last messages did not reach them. */
  linkLost(): void {
    if (this.#messages === 'sent') this.#messages = 'lost';
  }

  /** Rejects if Redis does not take the notice, and then the next call tries again. */
  async announceGap(commands: RedisConnection): Promise<void> {
    if (this.#messages !== 'lost') return;
    this.#messages = 'sent';
    try {
      await commands.run((client) => client.publish(this.#names.gaps, this.#names.worker));
    } catch (error) {
      this.#messages = 'lost';
      throw error;
    }
  }

  readonly #answered = (): boolean => {
    this.#unanswered--;
    return true;
  };

  readonly #failed = (error: unknown): Promise<boolean> => {
    this.#unanswered--;
    const code = replyCodeOf(error);
    return this.#drop(
      code ? `Redis has refused them with ${code}` : 'the link to Redis went down before it answered',
    );
  };

  #drop(why: string): Promise<boolean> {
    this.#messages = 'lost';
    this.#owner.dropped(why);
    return DROPPED;
  }
}
