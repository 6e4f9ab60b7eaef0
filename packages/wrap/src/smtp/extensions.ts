import { canFollowSasl } from '../dialogue/dialogue.ts';
import type { Policy } from './policy.ts';

/** Extensions that change nothing about where commands and messages end. All others are hidden. */
const SUPPORTED = ['PIPELINING', '8BITMIME', 'ENHANCEDSTATUSCODES', 'DSN', 'SMTPUTF8', 'HELP'];

/** The backend's EHLO reply (RFC 5321, section 4.1.1.1), offering only what we can follow, and what we add. */
export function rewriteEhlo(
  lines: readonly string[],
  policy: Policy,
  offer: { tls: boolean; auth: boolean },
): string[] {
  const [greeting = '', ...extensions] = lines.map((line) => line.slice('250 '.length));
  const offered = extensions.flatMap((extension) => {
    const [word = '', ...values] = extension.split(/[ =]+/);
    const keyword = word.toUpperCase();
    if (keyword === 'AUTH') {
      const mechanisms = offer.auth ? values.filter(canFollowSasl) : [];
      return mechanisms.length > 0 ? [extension.slice(0, 'AUTH '.length) + mechanisms.join(' ')] : [];
    }
    if (keyword === 'SIZE' && policy.maxMsgSize > 0)
      return [`SIZE ${Math.min(Number(values[0]) || Infinity, policy.maxMsgSize)}`];
    const kept =
      keyword === 'SIZE' ||
      SUPPORTED.includes(keyword) ||
      (policy.forwardVrfy && /^(VRFY|EXPN)$/.test(keyword));
    return kept ? [extension] : [];
  });
  if (policy.maxMsgSize > 0 && !offersSize(lines)) offered.push(`SIZE ${policy.maxMsgSize}`);
  if (offer.tls) offered.push('STARTTLS');
  return [greeting, ...offered].map((text, index) => `250${index < offered.length ? '-' : ' '}${text}`);
}

export function offersSize(lines: readonly string[]): boolean {
  return lines.slice(1).some((line) => /^250.SIZE\b/i.test(line));
}
