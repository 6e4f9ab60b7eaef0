import {
  type BackendContext,
  type ClusterBackend,
  PortwrightError,
  type ReadFile,
  requireModule,
  type Settings,
  unavailable,
} from '@portwright/core';
import { describeFault, isSetupFault } from './faults.ts';
import { namesFor } from './names.ts';
import type { RedisSettings } from './options.ts';
import type { Ioredis, Target } from './session.ts';
import { checkTlsOptions, tlsOptionsFrom } from './tls.ts';
import { parseRedisUrl } from './url.ts';

function loadIoredis(): Ioredis {
  try {
    return requireModule<Ioredis>('ioredis');
  } catch (cause) {
    throw new PortwrightError(
      'ERR_UNSUPPORTED',
      'clusterUrl needs the package ioredis. Run: npm install ioredis',
      { cause },
    );
  }
}

/** Returns undefined if Redis is not the hub. Throws for wrong options or a missing ioredis. */
function targetOf(given: Settings, readFile: ReadFile): Target | undefined {
  // The preset's table has these options.
  const settings = given as RedisSettings;
  if (!settings.clusterUrl) return undefined;
  const url = parseRedisUrl(settings.clusterUrl);
  const sentinelPassword = settings.clusterSentinelPassword;
  if (sentinelPassword && url.kind !== 'sentinel')
    throw new PortwrightError(
      'ERR_CONFLICTING_OPTIONS',
      'clusterSentinelPassword needs a clusterUrl that begins with redis+sentinel or rediss+sentinel.',
    );
  checkTlsOptions(settings, url.secure);
  const tls = url.secure ? tlsOptionsFrom(settings, readFile) : undefined;
  return { url, tls, sentinelPassword, names: namesFor(settings.clusterPrefix, url), ioredis: loadIoredis() };
}

/** Throws what `openRedis` would for wrong options, without connecting. */
export function checkRedis(settings: Settings, readFile: ReadFile): void {
  targetOf(settings, readFile);
}

export function openRedis(settings: Settings, context: BackendContext): Promise<ClusterBackend> | undefined {
  const target = targetOf(settings, context.readFile);
  return target && openBackend(target, context);
}

async function openBackend(target: Target, context: BackendContext): Promise<ClusterBackend> {
  // A server without Redis need not compile this code.
  const { RedisBackend } = await import('./backend.ts');
  const backend = new RedisBackend(target, context);
  const fault = await backend.link.open();
  if (!isSetupFault(fault) || !context.strict) return backend;
  backend.close();
  const options = target.tls ? 'clusterUrl, clusterCaFile and clusterCertFile' : 'clusterUrl';
  throw unavailable(`${backend.link.name} is not usable: ${describeFault(fault)}. Check ${options}`);
}
