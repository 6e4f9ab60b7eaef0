/** One client's way through the hooks, in Net::Server's order. A step that gives no promise is not awaited. */
import { Connection } from '../connection/connection.ts';
import type { Refusal } from '../counters.ts';
import type { Awaitable } from '../protocol/protocol.ts';
import type { Client, Site } from './site.ts';

export interface Visit {
  /** Everything before the hooks. `gone` is a client that never got as far as having an identity. */
  admit(): Awaitable<Refusal | 'gone' | undefined>;
  /** The handler and `postProcessRequestHook` are done. */
  dismiss(): void;
  /** So is the last hook. */
  done(): void;
}

export async function runRequest(site: Site, client: Client, visit: Visit): Promise<void> {
  const { handlers } = site;
  let step: unknown;
  let processed = false;
  let refusal: Refusal | 'gone' | undefined;
  try {
    const admission = visit.admit();
    refusal = admission instanceof Promise ? await admission : admission;
    if (refusal !== 'gone') {
      step = handlers.postAcceptHook(client);
      if (step) await step;
      step = refusal === undefined && handlers.allowDenyHook(client);
      if (step !== true && !(await step)) refusal ??= 'refusedByHook';
      if (refusal) site.refused(client, refusal);
      processed = refusal === undefined;
      step = processed ? handle(site, client) : handlers.requestDeniedHook(client);
      if (step) await step;
    }
  } catch (error) {
    site.failed(client, error);
  }
  if (refusal === 'gone') {
    visit.dismiss();
  } else {
    try {
      const last = handlers.postProcessRequestHook(client, processed);
      if (last) await last;
    } catch (error) {
      site.failed(client, error);
    }
    visit.dismiss();
    try {
      const last = handlers.postClientConnectionHook(client);
      if (last) await last;
    } catch (error) {
      site.failed(client, error);
    }
  }
  visit.done();
}

function handle({ handlers, events }: Site, client: Client): Awaitable<void> {
  if (client instanceof Connection) {
    events.emit('connection', client);
    client.channel.transport.resume();
    return handlers.processRequest(client);
  }
  events.emit('datagram', client);
  return handlers.processDatagram(client);
}
