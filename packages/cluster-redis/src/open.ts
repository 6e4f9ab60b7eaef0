import {
  type BackendContext,
  type ClusterBackend,
  PortwrightError,
  requireModule,
  type Settings,
  unavailable,
} from '@portwright/core';
import { RedisBackend } from './backend.ts';
import { describeFault, isSetupFault } from './faults.ts';
import { type Names, namesFor } from './names.ts';
import type { RedisSettings } from './options.ts';
import type { Ioredis } from './session.ts';
import { checkTlsOptions, tlsOptionsFrom } from './tls.ts';
import { parseRedisUrl, type RedisUrl } from './url.ts';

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
function readSettings(
  settings: RedisSettings,
): { url: RedisUrl; names: Names; ioredis: Ioredis } | undefined {
  if (!settings.clusterUrl) return undefined;
  const url = parseRedisUrl(settings.clusterUrl);
  checkTlsOptions(settings, url.secure);
  if (settings.clusterSentinelPassword && url.kind !== 'sentinel')
    throw new PortwrightError(
      'ERR_CONFLICTING_OPTIONS',
      'clusterSentinelPassword needs a clusterUrl that begins with redis+sentinel or rediss+sentinel.',
    );
  return { url, names: namesFor(settings.clusterPrefix, url), ioredis: loadIoredis() };
}

/** Throws what `openRedis` would for wrong options, without connecting. */
export function checkRedis(settings: Settings): void {
  // The preset's table has these options.
  readSettings(settings as RedisSettings);
}

export function openRedis(given: Settings, context: BackendContext): Promise<ClusterBackend> | undefined {
  // The preset's table has these options.
  const settings = given as RedisSettings;
  const read = readSettings(settings);
  if (!read) return undefined;
  const { url, names, ioredis } = read;
  const tls = url.secure ? tlsOptionsFrom(settings, context.readFile) : undefined;
  const target = { ioredis, url, tls, sentinelPassword: settings.clusterSentinelPassword };
  const backend = new RedisBackend(target, names, context);
  return backend.link.open().then((fault) => {
    if (!isSetupFault(fault) || !context.strict) return backend;
    backend.close();
    const options = url.secure ? 'clusterUrl, clusterCaFile and clusterCertFile' : 'clusterUrl';
    throw unavailable(`${backend.link.name} is not usable: ${describeFault(fault)}. Check ${options}`);
  });
}
