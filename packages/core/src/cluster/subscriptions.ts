import type { AsyncResource } from 'node:async_hooks';
import { currentContext } from '../async-context.ts';
import { Connection } from '../connection/connection.ts';
import { topicQueueOf, writeMessage, writeShared } from '../connection/control.ts';
import { SharedText } from '../connection/shared-text.ts';
import type { TopicCallback } from '../connection/topic-queue.ts';
import { SerialQueue } from '../serial-queue.ts';
import { dataForCallback, type TopicMessage, withOwnData } from './envelope.ts';
import { FilterTable } from './filters.ts';
import type { HeldMessages } from './held-messages.ts';

export type Subscriber = Connection | TopicCallback;

export type Recipient = Subscriber | HeldMessages;

/** A function has the async context in which it subscribed. It runs in that one, and not in the publisher's. */
type Recipients = Map<Recipient, AsyncResource | undefined>;

/**
 * One turn's messages to one topic. Most connections share their joined text. The `others` get each message separately.
 */
interface Burst {
  topic: string;
  except: unknown;
  shared: SharedText;
  others: Recipients;
}

/** A topic with fewer subscribers than this gains nothing from a burst. */
const MIN_SHARING = 4;

/** This process's subscribers, and delivery to them. */
export class Subscriptions {
  readonly #table = new FilterTable<Recipients>();
  readonly #byRecipient = new Map<Recipient, Set<string>>();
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

  get size(): { topics: number; prefixes: number; subscribers: number } {
    return { ...this.#table.size, subscribers: this.#count };
  }

  filters(): Iterable<string> {
    return this.#table.filters();
  }

  filtersOf(recipient: Recipient): string[] {
    return [...(this.#byRecipient.get(recipient) ?? [])];
  }

  has(recipient: Recipient): boolean {
    return this.#byRecipient.has(recipient);
  }

  /** Returns undefined if nothing here has the filter. */
  countOf(filter: string): number | undefined {
    return this.#table.get(filter)?.size;
  }

  /** Returns false if the recipient had the filter already. */
  add(filter: string, recipient: Recipient): boolean {
    const recipients: Recipients = this.#table.get(filter) ?? new Map();
    if (recipients.has(recipient)) return false;
    if (recipients.size === 0) this.#table.set(filter, recipients);
    recipients.set(recipient, typeof recipient === 'function' ? currentContext() : undefined);
    this.#count++;
    this.#burst = undefined;
    this.#byRecipient.set(recipient, (this.#byRecipient.get(recipient) ?? new Set<string>()).add(filter));
    return true;
  }

  remove(filter: string, recipient: Recipient): boolean {
    const recipients = this.#table.get(filter);
    if (!recipients?.delete(recipient)) return false;
    this.#count--;
    this.#burst = undefined;
    if (recipients.size === 0) this.#table.delete(filter);
    const filters = this.#byRecipient.get(recipient);
    if (filters?.delete(filter) && filters.size === 0) this.#byRecipient.delete(recipient);
    return true;
  }

  deliver(message: TopicMessage, except?: unknown): void {
    this.#deliveries.push([this.#deliveries.busy ? withOwnData(message) : message, except]);
  }

  #deliverNow(message: TopicMessage, except: unknown): void {
    const recipients = this.#share(message, except);
    if (!recipients) return;
    let called: [Subscriber, AsyncResource | undefined][] | undefined;
    let kept: TopicMessage | undefined;
    for (const recipient of recipients.keys()) {
      if (recipient === except) continue;
      if (recipient instanceof Connection && !topicQueueOf(recipient)) writeMessage(recipient, message.data);
      else if (recipient instanceof Connection || typeof recipient === 'function') {
        called ??= [];
        called.push([recipient, recipients.get(recipient)]);
      } else {
        kept ??= withOwnData(message);
        recipient.add(kept);
      }
    }
    // Callbacks run after the loop, because one may subscribe, and the loop over a Map would visit what it adds.
    for (const [subscriber, context] of called ?? []) {
      if (subscriber instanceof Connection) deliverTo(subscriber, message);
      else context?.runInAsyncScope(this.#callBack, this, subscriber, message);
    }
  }

  #callBack(callback: TopicCallback, message: TopicMessage): void {
    try {
      const result = callback(dataForCallback(message), message.topic);
      if (result instanceof Promise) result.catch(this.#onError);
    } catch (error) {
      this.#onError(error);
    }
  }

  /** Adds the message to a burst if it can. Returns the recipients that have yet to get it. */
  #share({ topic, data }: TopicMessage, except: unknown): Recipients | undefined {
    const isText = typeof data === 'string' && data !== '';
    const last = this.#burst;
    if (isText && last?.topic === topic && last.except === except && last.shared.append(data))
      return last.others;
    const recipients = this.#table.match(topic, union);
    if (!recipients || recipients.size < MIN_SHARING || !isText) return recipients;
    const shared = new SharedText();
    if (!shared.append(data)) return recipients;
    const others: Recipients = new Map();
    for (const recipient of recipients.keys()) {
      if (recipient === except) continue;
      if (!(recipient instanceof Connection && writeShared(recipient, shared)))
        others.set(recipient, recipients.get(recipient));
    }
    this.#burst = { topic, except, shared, others };
    return others;
  }
}

function union(all: Recipients[]): Recipients {
  const merged: Recipients = new Map();
  for (const recipients of all) for (const [recipient, context] of recipients) merged.set(recipient, context);
  return merged;
}

/** Hands a message to the connection's `onTopic` callback, or writes it if the connection has none. */
export function deliverTo(connection: Connection, message: TopicMessage): void {
  const queue = topicQueueOf(connection);
  if (queue) queue.add({ topic: message.topic, data: dataForCallback(message) });
  else writeMessage(connection, message.data);
}
