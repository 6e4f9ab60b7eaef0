import { addedLater, inNetworks, option, parseNetwork } from '@portwright/core';
import type { Settings } from '@portwright/preset';
import { idleTimeout } from '../dialogue/dialogue-wrap.ts';
import type { EnvelopeTest } from '../mail/mail-session.ts';
import { AddressList, parseAddressPattern, parsePattern } from './address-list.ts';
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
    parseAddressPattern,
  ),
  blockBodyList: option.list<string | RegExp, RegExp>(
    { help: 'Refuse a message that has a line matching this.', placeholder: 'regexp' },
    parsePattern,
  ),
  maxRcpt: option.integer({ help: 'Recipients of one message; 0 is no limit.', default: 0 }),
  maxMsgSize: option.size({ help: 'The largest message; 0 is no limit.', default: 0 }),
  forwardVrfy: option.boolean({ help: 'Pass VRFY and EXPN to the backend.', default: false }),
  idleTimeout: idleTimeout('5m'),
  ...addedLater({
    blockAddrFile: option.list<string>({
      help: 'A file of senders and recipients to refuse, one on each line.',
      placeholder: 'file',
    }),
    refuseEarlyTalkers: option.boolean({
      help: 'Refuse a client that talks before the end of the greeting.',
      default: false,
    }),
    testEnvelope: option.callback<EnvelopeTest>('Judges the sender at MAIL, and each recipient at RCPT.'),
  }),
};

export type Policy = Pick<Settings<typeof smtpOptions>, keyof typeof smtpOptions> & {
  /** What the files of `blockAddrFile` hold. */
  readonly blockedByFiles?: AddressList;
};

export function hasRelayPolicy({ relayDomainList, relayIpList }: Policy): boolean {
  return relayDomainList.length + relayIpList.length > 0;
}

const indexes = new WeakMap<readonly RegExp[], AddressList>();

/** Returns the option that blocks the address, and its entry, if one does. */
export function blockingEntry(
  { blockAddrList, blockedByFiles }: Policy,
  path: Path,
): { rule: string; entry: string } | undefined {
  const list = indexes.get(blockAddrList) ?? AddressList.fromOption(blockAddrList);
  indexes.set(blockAddrList, list);
  const inList = list.find(path);
  const entry = inList ?? blockedByFiles?.find(path);
  return entry === undefined
    ? undefined
    : { rule: inList === undefined ? 'blockAddrFile' : 'blockAddrList', entry };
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
