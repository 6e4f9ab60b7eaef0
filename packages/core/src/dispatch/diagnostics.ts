import { channel, type Channel as DiagnosticsChannel } from 'node:diagnostics_channel';
import { Connection } from '../connection/connection.ts';
import type { Client } from './handlers.ts';

function channelsFor(kind: string): Record<'start' | 'error' | 'end' | 'refused', DiagnosticsChannel> {
  const named = (event: string): DiagnosticsChannel => channel(`portwright.${kind}.${event}`);
  return { start: named('start'), error: named('error'), end: named('end'), refused: named('refused') };
}

/** Publishes each client's life on `node:diagnostics_channel`. With no subscriber, no message is made. */
export class Diagnostics {
  readonly #connection = channelsFor('connection');
  readonly #datagram = channelsFor('datagram');

  started(client: Client, resumed: boolean): void {
    const { start } = this.#of(client);
    if (start.hasSubscribers) start.publish({ client, resumed });
  }

  failed(client: Client, error: Error): void {
    const { error: failed } = this.#of(client);
    if (failed.hasSubscribers) failed.publish({ client, error });
  }

  ended(client: Client): void {
    const { end } = this.#of(client);
    if (end.hasSubscribers) end.publish({ client });
  }

  refused(client: Client, reason: string): void {
    const { refused } = this.#of(client);
    if (refused.hasSubscribers) refused.publish({ client, reason });
  }

  #of(client: Client): ReturnType<typeof channelsFor> {
    return client instanceof Connection ? this.#connection : this.#datagram;
  }
}
