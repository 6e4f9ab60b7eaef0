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
  try {
    const admission = visit.admit();
    let refusal = admission instanceof Promise ? await admission : admission;
    if (refusal === 'gone') {
      visit.dismiss();
      visit.done();
      return;
    }
    const accepted = handlers.postAcceptHook(client);
    if (accepted) await accepted;
    const allowed = refusal === undefined && handlers.allowDenyHook(client);
    if (allowed !== true && !(await allowed)) refusal ??= 'refusedByHook';
    if (refusal === undefined) return serve(site, client, visit);
    site.refused(client, refusal);
    await handlers.requestDeniedHook(client);
  } catch (error) {
    site.failed(client, error);
  }
  conclude(site, client, visit, false);
}

/** Not an async function, whose frame each idle connection would have to keep. */
function serve(site: Site, client: Client, visit: Visit): void {
  const finished = (): unknown => conclude(site, client, visit, true);
  const failed = (error: unknown): void => {
    site.failed(client, error);
    finished();
  };
  try {
    const handling = handle(site, client);
    if (handling) Promise.resolve(handling).then(finished, failed);
    else finished();
  } catch (error) {
    failed(error);
  }
}

async function conclude(site: Site, client: Client, visit: Visit, processed: boolean): Promise<void> {
  try {
    const step = site.handlers.postProcessRequestHook(client, processed);
    if (step) await step;
  } catch (error) {
    site.failed(client, error);
  }
  visit.dismiss();
  try {
    const step = site.handlers.postClientConnectionHook(client);
    if (step) await step;
  } catch (error) {
    site.failed(client, error);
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
