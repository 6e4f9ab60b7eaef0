import type { AsyncResource } from 'node:async_hooks';
import { currentContext } from '../async-context.ts';
import { Connection } from '../connection/connection.ts';
import { writeMessage, writeShared } from '../connection/control.ts';
import { SharedText } from '../connection/shared-text.ts';
import { SerialQueue } from '../serial-queue.ts';
import { type TopicMessage, withOwnData } from './envelope.ts';
import type { HeldMessages } from './held-messages.ts';

/** The callback gets text as a string and bytes as a Buffer, as they were published. */
export type TopicCallback = (data: string | Buffer, topic: string) => unknown;
export type Subscriber = Connection | TopicCallback;

export type Recipient = Subscriber | HeldMessages;

/**
 * One turn's messages to one topic. Most connections share their joined text. The `others` get each message separately.
 */
interface Burst {
  topic: string;
  except: unknown;
  shared: SharedText;
  others: Recipient[];
}

/** A topic with fewer subscribers than this gains nothing from a burst. */
const MIN_SHARING = 4;

/** This process's subscribers, and delivery to them. */
export class Subscriptions {
  readonly #topics = new Map<string, Set<Recipient>>();
  readonly #byRecipient = new Map<Recipient, Set<string>>();
  /** A callback runs in the async context in which it subscribed to the topic, and not in the publisher's. */
  readonly #contexts = new WeakMap<TopicCallback, Map<string, AsyncResource>>();
  readonly #onError: (error: unknown) => void;
  /** Messages that a callback publishes wait here for the one being delivered, so that all see them in order. */
  readonly #deliveries = new SerialQueue<[message: TopicMessage, except: unknown]>(([message, except]) =>
    this.#deliverNow(message, except),
  );
  #burst: Burst | undefined;
  #count = 0;

  constructor(onError: (error: unknown) => void) {
    this.#onError = onError;
  }

  get size(): { topics: number; subscribers: number } {
    return { topics: this.#topics.size, subscribers: this.#count };
  }

  topics(): Iterable<string> {
    return this.#topics.keys();
  }

  topicsOf(recipient: Recipient): string[] {
    return [...(this.#byRecipient.get(recipient) ?? [])];
  }

  has(recipient: Recipient): boolean {
    return this.#byRecipient.has(recipient);
  }

  /** Returns undefined if nothing here wants the topic. */
  countOf(name: string): number | undefined {
    return this.#topics.get(name)?.size;
  }

  /** Returns false if the recipient had the topic already. */
  add(name: string, recipient: Recipient): boolean {
    const recipients = this.#topics.get(name) ?? new Set();
    if (recipients.has(recipient)) return false;
    this.#topics.set(name, recipients.add(recipient));
    this.#count++;
    this.#burst = undefined;
    this.#byRecipient.set(recipient, (this.#byRecipient.get(recipient) ?? new Set<string>()).add(name));
    if (typeof recipient === 'function')
      this.#contexts.set(recipient, (this.#contexts.get(recipient) ?? new Map()).set(name, currentContext()));
    return true;
  }

  remove(name: string, recipient: Recipient): boolean {
    const recipients = this.#topics.get(name);
    if (!recipients?.delete(recipient)) return false;
    this.#count--;
    this.#burst = undefined;
    if (recipients.size === 0) this.#topics.delete(name);
    const names = this.#byRecipient.get(recipient);
    if (names?.delete(name) && names.size === 0) this.#byRecipient.delete(recipient);
    if (typeof recipient === 'function') this.#contexts.get(recipient)?.delete(name);
    return true;
  }

  deliver(message: TopicMessage, except?: unknown): void {
    this.#deliveries.push([this.#deliveries.busy ? withOwnData(message) : message, except]);
  }

  #deliverNow(message: TopicMessage, except: unknown): void {
    const { data, topic } = message;
    let callbacks: [TopicCallback, AsyncResource | undefined][] | undefined;
    let kept: TopicMessage | undefined;
    for (const recipient of this.#share(message, except)) {
      if (recipient === except) continue;
      if (recipient instanceof Connection) writeMessage(recipient, data);
      else if (typeof recipient === 'function') {
        callbacks ??= [];
        callbacks.push([recipient, this.#contexts.get(recipient)?.get(topic)]);
      } else {
        kept ??= withOwnData(message);
        recipient.add(kept);
      }
    }
    // Callbacks run after the loop, because one may subscribe, and the loop over a Set would visit what it adds.
    for (const [callback, context] of callbacks ?? [])
      context?.runInAsyncScope(this.#callBack, this, callback, message);
  }

  #callBack(callback: TopicCallback, { data, topic }: TopicMessage): void {
    try {
      const result = callback(typeof data === 'string' ? data : Buffer.from(data), topic);
      if (result instanceof Promise) result.catch(this.#onError);
    } catch (error) {
      this.#onError(error);
    }
  }

  /** Adds the message to a burst if it can. Returns the recipients that have yet to get it. */
  #share({ topic, data }: TopicMessage, except: unknown): Iterable<Recipient> {
    const recipients = this.#topics.get(topic);
    if (!recipients || recipients.size < MIN_SHARING || typeof data !== 'string' || data === '')
      return recipients ?? [];
    const last = this.#burst;
    if (last?.topic === topic && last.except === except && last.shared.append(data)) return last.others;
    const shared = new SharedText();
    if (!shared.append(data)) return recipients;
    const others: Recipient[] = [];
    for (const recipient of recipients) {
      if (recipient === except) continue;
      if (!(recipient instanceof Connection && writeShared(recipient, shared))) others.push(recipient);
    }
    this.#burst = { topic, except, shared, others };
    return others;
  }
}
