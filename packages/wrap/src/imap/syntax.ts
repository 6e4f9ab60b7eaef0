/** What the IMAP wrapper needs of the grammar in RFC 9051, section 9. */
import { canFollowSasl } from '../dialogue/dialogue.ts';

const ANY_STATE = 'CAPABILITY NOOP LOGOUT ID';
export const BEFORE_LOGIN: readonly string[] = `${ANY_STATE} LOGIN AUTHENTICATE STARTTLS`.split(' ');
/** The commands that leave the framing as it is. Any other is refused, because we cannot know that it does. */
export const AFTER_LOGIN: readonly string[] =
  `${ANY_STATE} ENABLE SELECT EXAMINE CREATE DELETE RENAME SUBSCRIBE
  UNSUBSCRIBE LIST LSUB XLIST RLIST RLSUB NAMESPACE STATUS APPEND REPLACE IDLE CHECK CLOSE UNSELECT EXPUNGE SEARCH ESEARCH
  FETCH STORE COPY MOVE UID SORT THREAD CANCELUPDATE NOTIFY GETQUOTA GETQUOTAROOT SETQUOTA GETACL SETACL DELETEACL
  LISTRIGHTS MYRIGHTS GETMETADATA SETMETADATA GENURLAUTH RESETKEY URLFETCH LANGUAGE COMPARATOR CONVERT
  CONVERSIONS`.split(/\s+/);

export interface Literal {
  size: number;
  /** The client sends it without waiting to be asked (RFC 7888). */
  nonSync: boolean;
}

export function tagOf(line: string): string | undefined {
  return /^[!#$&',-[\]-z|}~]{1,64}(?= |$)/.exec(line)?.[0];
}

export function verbOf(line: string): string {
  return (/^[^ ]+ ([a-z]+)(?= |$)/i.exec(line)?.[1] ?? '').toUpperCase();
}

/** Returns the first argument of LOGIN, unless that is a literal or is malformed. */
export function loginUserIn(line: string): string | undefined {
  const [, quoted, atom] = /^[^ ]+ LOGIN +(?:"((?:[^"\\]|\\.)*)"|([^ "{]+)) /i.exec(line) ?? [];
  return quoted?.replace(/\\(.)/g, '$1') ?? atom;
}

/** The literal that a line announces at its end. */
export function literalOf(line: string): Literal | undefined {
  const [, digits, plus] =
    (line.endsWith('}') && /^\{(\d+)(\+?)\}$/.exec(line.slice(line.lastIndexOf('{')))) || [];
  return digits === undefined ? undefined : { size: Number(digits), nonSync: plus === '+' };
}

/** A status response ends in free text, where braces do not announce a literal. */
export function isStatus(line: string): boolean {
  return !line.startsWith('* ') || /^\* (OK|NO|BAD|BYE|PREAUTH)( |$)/i.test(line);
}

export interface Offer {
  tls: boolean;
  login: boolean;
}

/** Rewrites the capabilities in a CAPABILITY response or response code. Any other line comes back as it is. */
export function rewriteCapabilities(line: string, offer: Offer): string {
  return line.replace(
    /^(\* CAPABILITY|[^ ]+ [a-z]+ \[CAPABILITY) ([^\]]*)/i,
    (_, head: string, list: string) => {
      const kept = list.split(' ').filter((name) => {
        if (/^AUTH=/i.test(name)) return offer.login && canFollowSasl(name.slice('AUTH='.length));
        return !/^(STARTTLS$|COMPRESS\b|UNAUTHENTICATE$|X(?!LIST$)|$)/i.test(name);
      });
      return [
        head,
        ...new Set([...kept, ...(offer.tls ? ['STARTTLS'] : []), ...(offer.login ? [] : ['LOGINDISABLED'])]),
      ].join(' ');
    },
  );
}
