import { networkInterfaces } from 'node:os';
import { resolve } from 'node:path';
import { type Dialer, type PortInfo, parseInfo, resolveInfo } from '@portwright/core';
import { conflict, type WrapSettings } from './options.ts';

const LOOPBACK_OF: Record<string, string> = { '0.0.0.0': '127.0.0.1', '::': '::1' };

function reaches(target: PortInfo, own: PortInfo): boolean {
  if (typeof target.port === 'string') return resolve(target.port) === resolve(String(own.port));
  if (target.port !== own.port) return false;
  // Dialling the wildcard reaches loopback.
  const host = LOOPBACK_OF[target.host] ?? target.host.replace(/^::ffff:(?=.*\.)/, '');
  if (!(own.host in LOOPBACK_OF) || host.includes(':') !== (own.ipv === 6)) return host === own.host;
  return (
    host.startsWith('127.') ||
    Object.values(networkInterfaces())
      .flat()
      .some((one) => one?.address === host)
  );
}

/** A wrapper that dialled itself would use up its descriptors on the first client. */
export async function refuseSelfLoop(options: WrapSettings, dialer: Dialer): Promise<void> {
  if (!options.standalone) return;
  // A backend whose name does not resolve yet is only a backend that is down.
  const targets = await dialer.resolve().catch(() => []);
  for (const own of await resolveInfo(parseInfo(options.port, options))) {
    if (targets.some((target) => reaches(target, own))) {
      conflict(
        `destPort is the wrapper's own listenPort (${own.port}), which would loop. Point it at the backend.`,
      );
    }
  }
}
