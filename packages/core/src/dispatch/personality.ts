import { readFileSync } from 'node:fs';
import { availableParallelism } from 'node:os';
import { isDirect } from '../engine/choose.ts';
import { PortwrightError } from '../errors.ts';
import type { Personality } from '../generation/messages.ts';
import type { Settings } from '../options/catalogue.ts';

export function personalityOf(settings: Settings): Personality {
  const { serverType, workers, minServers, maxServers, minSpareServers, maxSpareServers, maxRequests } =
    settings;
  const fixed = (count: number, exclusive: boolean, requests: number): Personality => ({
    min: count,
    max: count,
    minSpare: 0,
    maxSpare: count,
    exclusive,
    maxRequests: maxRequests ?? requests,
  });
  if (serverType === 'Multiplex') return fixed(workers === 'auto' ? allowedCpus() : workers, false, 0);
  if (serverType === 'Single' || serverType === 'INET') return fixed(1, true, 0);
  if (!isDirect(settings.engine)) {
    const message = `serverType ${serverType} needs the direct engine, as Node cannot leave a connection to another worker. Use Multiplex.`;
    throw new PortwrightError('ERR_UNSUPPORTED', message);
  }
  if (serverType === 'PreForkSimple') return fixed(maxServers ?? 50, true, 1000);

  inOrder(settings, 'minServers', 'maxServers');
  inOrder(settings, 'minSpareServers', 'maxSpareServers');
  const fork = serverType === 'Fork';
  const max = maxServers ?? Math.max(minServers ?? 0, fork ? 256 : 50);
  const minSpare = minSpareServers ?? Math.min(2, maxSpareServers ?? 2);
  return {
    min: minServers ?? Math.min(max, fork ? Math.max(minSpare, 1) : 5),
    max,
    // With no idle worker, nobody would notice the next client.
    minSpare: Math.max(minSpare, 1),
    maxSpare: Math.max(maxSpareServers ?? 10, minSpare, 1),
    exclusive: true,
    maxRequests: fork ? 1 : (maxRequests ?? 1000),
  };
}

type Count = 'minServers' | 'maxServers' | 'minSpareServers' | 'maxSpareServers';

function inOrder(settings: Settings, low: Count, high: Count): void {
  if ((settings[low] ?? 0) <= (settings[high] ?? Infinity)) return;
  const message = `${low} (${settings[low]}) is above ${high} (${settings[high]}). Change one of them.`;
  throw new PortwrightError('ERR_CONFLICTING_OPTIONS', message);
}

/** Returns the number of CPUs that we may run on, or fewer if a cgroup's quota says so. Node 20 ignores that quota. */
export function allowedCpus(read: (path: string) => string = readOrEmpty): number {
  const steps = (/^0::(.*)$/m.exec(read('/proc/self/cgroup'))?.[1] ?? '').split('/');
  const quotas = steps.map((_, index) =>
    read(`/sys/fs/cgroup${steps.slice(0, index + 1).join('/')}/cpu.max`),
  );
  quotas.push(
    `${read('/sys/fs/cgroup/cpu/cpu.cfs_quota_us')} ${read('/sys/fs/cgroup/cpu/cpu.cfs_period_us')}`,
  );
  const shares = quotas.map((text) => {
    const [quota, period] = text.trim().split(/\s+/);
    return Math.ceil(Number(quota) / Number(period));
  });
  return Math.min(availableParallelism(), ...shares.filter((share) => share > 0));
}

function readOrEmpty(path: string): string {
  try {
    return readFileSync(path, 'latin1');
  } catch {
    return '';
  }
}
