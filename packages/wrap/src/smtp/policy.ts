import { inNetworks, messageOf, option, parseNetwork } from '@portwright/core';
import type { Settings } from '@portwright/preset';
import { idleTimeout } from '../dialogue/dialogue-wrap.ts';
import { normalDomain, type Path } from './path.ts';

function domainEntry(value: unknown): string {
  if (
    typeof value !== 'string' ||
    !/^\.?[\p{L}\p{M}\d_-]+(\.[\p{L}\p{M}\d_-]+)*$|^\[[\w.:]+\]$/u.test(value)
  ) {
    throw new Error('it must be one domain, like example.com, or .example.com for those under it');
  }
  return normalDomain(value);
}

function pattern(value: unknown): RegExp {
  if (value instanceof RegExp) return new RegExp(value.source, value.flags.replace(/[gy]/g, ''));
  if (typeof value !== 'string' || value === '') throw new Error('it must be a regular expression');
  try {
    return new RegExp(value, 'i');
  } catch (error) {
    throw new Error(`it must be a regular expression (${messageOf(error)})`);
  }
}

/** A plain address matches itself alone, and a plain domain everyone at it. */
function addressPattern(value: unknown): RegExp {
  const [, local, domain] =
    (typeof value === 'string' && /^(?:([\w.+=-]*)@)?([\w-]+(?:\.[\w-]+)+)$/.exec(value)) || [];
  return pattern(
    domain && !local?.includes('.+')
      ? `${local ? `^${local}` : ''}@${domain}$`.replace(/[.+]/g, '\\$&')
      : value,
  );
}

export const smtpOptions = {
  relayDomainList: option.list(
    { help: 'Domains that anyone may send to.', placeholder: 'domain' },
    domainEntry,
  ),
  relayIpList: option.list(
    { help: 'Networks that may send anywhere.', placeholder: 'network' },
    parseNetwork,
  ),
  allowOpenRelay: option.boolean({
    help: 'Start with no relay policy, leaving it to the backend.',
    default: false,
  }),
  blockAddrList: option.list<string | RegExp, RegExp>(
    {
      help: 'Senders and recipients to refuse: an address, a domain or a regular expression.',
      placeholder: 'pattern',
    },
    addressPattern,
  ),
  blockBodyList: option.list<string | RegExp, RegExp>(
    { help: 'Refuse a message that has a line matching this.', placeholder: 'regexp' },
    pattern,
  ),
  maxRcpt: option.integer({ help: 'Recipients of one message; 0 is no limit.', default: 0 }),
  maxMsgSize: option.size({ help: 'The largest message; 0 is no limit.', default: 0 }),
  forwardVrfy: option.boolean({ help: 'Pass VRFY and EXPN to the backend.', default: false }),
  idleTimeout: idleTimeout('5m'),
};

export type Policy = Pick<Settings<typeof smtpOptions>, keyof typeof smtpOptions>;

export function hasRelayPolicy({ relayDomainList, relayIpList }: Policy): boolean {
  return relayDomainList.length + relayIpList.length > 0;
}

export function isBlocked({ blockAddrList }: Policy, { isNull, local, domain }: Path): boolean {
  // A backend may normalise a local part, so both forms count.
  const forms = [local, local.normalize('NFKC').toLowerCase()].map((form) =>
    domain ? `${form}@${domain}` : form,
  );
  return !isNull && blockAddrList.some((entry) => forms.some((form) => entry.test(form)));
}

/** Whether the mailbox is in a listed domain, and has no routing syntax that a backend might relay by. */
function isOurs({ relayDomainList }: Policy, { routed, local, domain = '' }: Path): boolean {
  const listed = relayDomainList.some((entry) =>
    entry.startsWith('.') ? domain.endsWith(entry) : domain === entry,
  );
  return listed && !routed && !/[%!@:,<>()"\\]/.test(local.normalize('NFKC'));
}

/** RFC 5321, section 4.5.1. */
export function isPostmaster(policy: Policy, path: Path): boolean {
  return path.local === 'postmaster' && ((path.domain === undefined && !path.routed) || isOurs(policy, path));
}

export function mayDeliver(policy: Policy, path: Path, peerAddr: string | undefined): boolean {
  if (!hasRelayPolicy(policy)) return policy.allowOpenRelay;
  return isOurs(policy, path) || (peerAddr !== undefined && inNetworks(policy.relayIpList, peerAddr));
}
