import { closeSync, readFileSync } from 'node:fs';
import { codeOf, type ErrorCode, messageOf, PortwrightError } from '../errors.ts';
import type { InheritedFd } from '../generation/bootstrap.ts';
import type { Listener, ProtocolHost } from '../protocol/protocol.ts';
import { claimSocketFile, socketFileId } from '../sys/socket-file.ts';
import type { ListenerConfig } from './plan.ts';

export interface BoundListener extends ListenerConfig {
  /** The inherited descriptor that it adopted. It is undefined if the listener was bound afresh. */
  from: InheritedFd | undefined;
  removeFile(): void;
}

const PORT_ZERO_TRIES = 5;
const NO_ADDRESS: [ErrorCode, string] = [
  'ERR_NO_SUCH_ADDRESS',
  'no such address on this machine. Check it against `ip address`, and that its IP version is switched on',
];
const FAULTS: Record<string, [ErrorCode, string]> = {
  EADDRINUSE: ['ERR_ADDRESS_IN_USE', 'the address is in use. Stop what holds it, or choose another'],
  EACCES: [
    'ERR_BIND_DENIED',
    'no permission. A port below 1024 needs root, and a path needs a writable directory',
  ],
  ENOENT: ['ERR_NO_SUCH_ADDRESS', 'no such directory. Create it first'],
  EADDRNOTAVAIL: NO_ADDRESS,
  EAFNOSUPPORT: NO_ADDRESS,
  ENODEV: NO_ADDRESS,
};

function bindError(listener: Listener, cause: unknown): PortwrightError {
  if (cause instanceof PortwrightError) return cause;
  const [code, why] = FAULTS[codeOf(cause) ?? ''] ?? ['ERR_BIND_FAILED', messageOf(cause)];
  return new PortwrightError(code, `Cannot listen on ${listener.show()}: ${why}.`, { cause });
}

/** With this sysctl set, the kernel still binds `[::]`, but nothing can arrive there. */
function ipv6SwitchedOff(): boolean {
  try {
    return ['all', 'lo'].every(
      (name) => readFileSync(`/proc/sys/net/ipv6/conf/${name}/disable_ipv6`, 'latin1')[0] === '1',
    );
  } catch {
    return false;
  }
}

export async function unbind(bound: readonly BoundListener[]): Promise<void> {
  for (const { listener, removeFile } of bound) {
    await listener.close();
    removeFile();
  }
}

function hasLostItsFile({ socketFile }: Listener, { fileId }: InheritedFd): boolean {
  const found = socketFileId(socketFile);
  return socketFile !== undefined && (found === undefined || (fileId !== undefined && found !== fileId));
}

/**
 * Binds or adopts every listener, or none. Inherited descriptors that none claims are closed.
 * With `replaceLostFiles`, a unix socket whose path no longer leads to it is bound afresh, as a restart would.
 */
export async function bindAll(
  plan: readonly ListenerConfig[],
  inherited: readonly InheritedFd[],
  server: ProtocolHost,
  replaceLostFiles: boolean,
): Promise<BoundListener[]> {
  const bound: BoundListener[] = [];
  const claimed = (one: InheritedFd): boolean => bound.some(({ from }) => from === one);
  const spare = inherited.filter(({ key }) => !plan.some((planned) => planned.key === key));

  const bindOne = async (planned: ListenerConfig): Promise<void> => {
    const { listener, key, origin, optional } = planned;
    // One dual-stack socket from systemd serves both of a wildcard's listeners.
    if (bound.some((one) => one.origin === origin && one.from && listener.owns?.(one.from.fd))) return;
    const from =
      inherited.find((one) => one.key === key && !(replaceLostFiles && hasLostItsFile(listener, one))) ??
      spare.find((one) => !claimed(one) && listener.owns?.(one.fd));
    const given = from?.port ?? bound.find((one) => one.origin === origin)?.listener.port;
    if (origin.port === 0 && given !== undefined) listener.port = given;
    try {
      if (!from && optional && ipv6SwitchedOff()) throw Object.assign(new Error(), { code: 'EAFNOSUPPORT' });
      await (from ? listener.reconnect(from.fd) : listener.connect());
    } catch (cause) {
      const error = bindError(listener, cause);
      if (!optional || error.code !== 'ERR_NO_SUCH_ADDRESS') throw error;
      server.log.warn(`Not listening on ${listener.show()}, as IPv6 is not available there.`);
      return;
    }
    bound.push({ ...planned, from, removeFile: claimSocketFile(from ? undefined : listener.socketFile) });
  };

  const bindSiblings = async (siblings: readonly ListenerConfig[], tries: number): Promise<void> => {
    const before = bound.length;
    try {
      for (const planned of siblings) await bindOne(planned);
    } catch (error) {
      // With port 0, the number that the first address got may be taken on the second address.
      const fresh = bound.slice(before).every(({ from }) => !from);
      if (siblings[0]?.origin.port !== 0 || codeOf(error) !== 'ERR_ADDRESS_IN_USE' || !fresh || tries === 1)
        throw error;
      await unbind(bound.splice(before));
      for (const { listener } of siblings) listener.port = 0;
      await bindSiblings(siblings, tries - 1);
    }
  };

  try {
    for (const origin of new Set(plan.map((planned) => planned.origin))) {
      await bindSiblings(
        plan.filter((planned) => planned.origin === origin),
        PORT_ZERO_TRIES,
      );
    }
  } catch (error) {
    await unbind(bound);
    throw error;
  }
  for (const one of inherited) if (!claimed(one)) closeSync(one.fd);
  return bound;
}
