import { inNetworks, type Network } from './networks.ts';

type Rules = Record<'allow' | 'deny', readonly RegExp[]> &
  Record<'cidrAllow' | 'cidrDeny', readonly Network[]>;

export function hasRules({ allow, deny, cidrAllow, cidrDeny }: Rules): boolean {
  return allow.length + deny.length + cidrAllow.length + cidrDeny.length > 0;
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

/** Deny wins. Once there is any rule, a peer must match an allow rule, as in Net::Server. */
export function admits(rules: Rules, address: string, name: string | undefined): boolean {
  if (!hasRules(rules)) return true;
  const matches = (patterns: Rules['allow'], networks: Rules['cidrAllow']): boolean =>
    patterns.some(
      (pattern) => matchesAddress(pattern, address) || (name !== undefined && pattern.test(name)),
    ) || inNetworks(networks, address);
  return !matches(rules.deny, rules.cidrDeny) && matches(rules.allow, rules.cidrAllow);
}

export function refusesEveryone(rules: Rules): boolean {
  return hasRules(rules) && rules.allow.length + rules.cidrAllow.length === 0;
}
