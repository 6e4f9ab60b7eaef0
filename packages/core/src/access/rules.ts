import { inNetworks, type Network } from './networks.ts';

/** `File` is a file's networks or, before it has been read, its name. */
export interface Rules<File = Network> {
  allow: readonly RegExp[];
  deny: readonly RegExp[];
  cidrAllow: readonly Network[];
  cidrDeny: readonly Network[];
  cidrAllowFile?: readonly File[];
  cidrDenyFile?: readonly File[];
}

/** A file counts as a rule even while it is empty, so that emptying it cannot let everyone in. */
function countAllowRules({ allow, cidrAllow, cidrAllowFile = [] }: Rules<unknown>): number {
  return allow.length + cidrAllow.length + cidrAllowFile.length;
}

export function hasRules(rules: Rules<unknown>): boolean {
  const { deny, cidrDeny, cidrDenyFile = [] } = rules;
  return countAllowRules(rules) + deny.length + cidrDeny.length + cidrDenyFile.length > 0;
}

/** An IPv4 peer never shows as `::ffff:a.b.c.d` here, but a rule may have been written for a server where it did. */
function matchesAddress(pattern: RegExp, address: string): boolean {
  if (pattern.test(address)) return true;
  // The mapped form is tried only for a rule that spells out its prefix, because `.*:.*` is meant for IPv6 peers
  // alone.
  return (
    !address.includes(':') && /ffff|f\]?\{4\}/i.test(pattern.source) && pattern.test(`::ffff:${address}`)
  );
}

/**
 * Returns the name of the rule that refuses the peer, if one does. Deny wins. Once there is any rule, a peer must match an
 * allow rule, as in Net::Server.
 */
export function refusingRule(rules: Rules, address: string, name: string | undefined): string | undefined {
  if (!hasRules(rules)) return undefined;
  const matches = (patterns: readonly RegExp[]): boolean =>
    patterns.some(
      (pattern) => matchesAddress(pattern, address) || (name !== undefined && pattern.test(name)),
    );
  const isListed = (files: readonly Network[] = []): boolean => files.some((file) => file.contains(address));
  if (matches(rules.deny)) return 'deny';
  if (inNetworks(rules.cidrDeny, address)) return 'cidrDeny';
  if (isListed(rules.cidrDenyFile)) return 'cidrDenyFile';
  const isAllowed =
    matches(rules.allow) || inNetworks(rules.cidrAllow, address) || isListed(rules.cidrAllowFile);
  return isAllowed ? undefined : 'no allow rule matches';
}

export function admits(rules: Rules, address: string, name: string | undefined): boolean {
  return refusingRule(rules, address, name) === undefined;
}

export function refusesEveryone(rules: Rules<unknown>): boolean {
  return hasRules(rules) && countAllowRules(rules) === 0;
}
