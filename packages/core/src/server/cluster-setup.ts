import { ClusterNode } from '../cluster/cluster-node.ts';
import { Hub, linkTo } from '../cluster/hub.ts';
import type { Connection } from '../connection/connection.ts';
import type { Counters } from '../counters.ts';
import { quote, toError } from '../errors.ts';
import { lazy } from '../lazy.ts';
import type { Log } from '../log/log.ts';
import type { Settings } from '../options/catalogue.ts';
import type { ServerServices } from '../protocol/preset.ts';
import type { Runner } from '../worker/lifecycle.ts';

/** Makes a server's cluster node, which reports its errors to the server's log and counters. */
export function createClusterNode(log: Log, counters: Counters): ClusterNode {
  return new ClusterNode({
    dropped(why) {
      counters.messagesDropped++;
      log.warnRarely(`dropped ${why}`, `Messages are being dropped: ${why}.`);
    },
    gap(why) {
      counters.messageGaps++;
      log.note('warn', `This worker may miss messages: ${why}.`);
    },
    warn: (message) => log.note('warn', message),
    callbackFailed(error) {
      counters.handlerErrors++;
      log.logger.error({ err: toError(error) }, 'A subscription failed.');
    },
    claimLost({ peer }, { message }, cause) {
      if (cause === 'expiry') return log.lost('lostByLease', 1, message, { peer });
      counters.claimsTakenOver++;
      log.note('info', `A connection is closed. ${message}`, { peer });
    },
    jobBegan: () => counters.jobRuns++,
    jobFailed(name, error) {
      counters.handlerErrors++;
      log.logger.error({ err: toError(error) }, `The job ${quote(name)} threw.`);
    },
    jobSkipped(name, runs) {
      counters.jobRunsSkipped += runs;
      const why = 'A run took longer than the interval, or no serving worker could reach the hub.';
      log.warnRarely('job skipped', `The job ${quote(name)} has skipped ${runs} of its runs. ${why}`);
    },
    jobStalled: (message) => log.warnRarely('job stalled', message),
  });
}

/** Returns a function that makes links to a hub in this process. The hub is created at its first call. */
export function embeddedHub(): (settings: Settings) => Connection {
  const hub = lazy(() => new Hub(() => {}));
  return ({ maxStoreBytes }) => {
    hub().store.maxBytes = maxStoreBytes;
    return linkTo(hub());
  };
}

export async function openCluster(
  cluster: ClusterNode,
  settings: Settings,
  services: ServerServices,
  log: Log,
  runner: Required<Pick<Runner, 'hub'>> & Runner,
): Promise<void> {
  const remote = await services.preset.openRemoteHub(settings, {
    owner: cluster,
    log,
    readFile: services.cache.readFile,
    strict: !runner.quiet,
  });
  await cluster.open({ local: () => runner.hub(settings), remote });
}
