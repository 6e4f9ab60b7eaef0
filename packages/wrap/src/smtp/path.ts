/**
 * The argument of MAIL and RCPT: RFC 5321, section 4.1.2, with the UTF-8 of RFC 6531. Like Postfix, we also take the
 * RFC 822 forms that old programs send. The backend gets `canonical`, so that it reads the address as we did.
 */
import { domainToASCII, domainToUnicode } from 'node:url';

export interface Path {
  /** The null sender, `<>`. */
  isNull: boolean;
  /** It came with a source route. */
  routed: boolean;
  /** Unquoted and in lower case. */
  local: string;
  /** In lower-case ASCII. */
  domain: string | undefined;
  /** By upper-case keyword, each with the word as it came. */
  parameters: Map<string, { value: string; word: string }>;
  /** The path in its brackets, in the strict grammar. */
  canonical: string;
}

/** Section 4.5.3.1.3 asks for 256; rewritten sender addresses run a little longer. */
const MAX_PATH = 320;
const DOMAIN = String.raw`[\w\x80-\xff-]+(?:\.[\w\x80-\xff-]+)*|\[[\w.:]+\]`;
const ROUTE = new RegExp(`^@(?:${DOMAIN})(?:,@(?:${DOMAIN}))*:`);
const ATOM = String.raw`[\w!#$%&'*+/=?^\x60{|}~.\x80-\xff-]+`;
const QUOTED = String.raw`"(?:[ !#-\[\]-~\x80-\xff]|\\[ -~])*"`;
/** A quoted string, a comment, a domain literal, an atom, an escaped character, blanks, or any other character. */
const TOKEN = new RegExp(String.raw`${QUOTED}|\([^()]*\)|\[[\w.:]+\]|${ATOM}|\\[ -~]|[ \t]+|[^]`, 'g');

function decode(text: string): string {
  return Buffer.from(text, 'latin1').toString();
}

export function normalDomain(domain: string): string {
  return /^[ -~]*$/.test(domain) ? domain.toLowerCase() : domainToASCII(domain);
}

/**
 * The path ends at the first blank outside quotes and brackets. Returns the tokens inside its innermost brackets, if it
 * has any.
 */
function splitArgument(text: string): { tokens: string[]; rest: string } | undefined {
  let [depth, length, closed] = [0, 0, false];
  let tokens: string[] = [];
  for (const token of text.match(TOKEN) ?? []) {
    if (depth === 0 && /^[ \t]/.test(token)) break;
    length += token.length;
    if (token === '>') [depth, closed] = [Math.max(depth - 1, 0), true];
    else if (
      token === ';' ||
      (token.startsWith('(') && token.length > 1) ||
      (closed && /^[ \t,]/.test(token))
    )
      continue;
    // This is a second address, or text after the first one.
    else if (closed || (token === '<' && tokens.some((one) => one === ',' || one === '@'))) return undefined;
    else if (token === '<') [depth, tokens] = [depth + 1, []];
    else tokens.push(token);
  }
  return depth === 0 && length > 0 && length <= MAX_PATH ? { tokens, rest: text.slice(length) } : undefined;
}

/**
 * The local part without its quoting. Returns undefined if it has blanks between words, or characters that need quotes.
 */
function readLocal(tokens: readonly string[]): string | undefined {
  const plain = new RegExp(`^(?:${QUOTED}|${ATOM}|\\\\.|[@:])$`);
  if (!tokens.every((token) => plain.test(token))) return undefined;
  return tokens
    .map((token) => (token.startsWith('"') ? token.slice(1, -1) : token).replace(/\\(.)/g, '$1'))
    .join('');
}

/** Returns the form to judge and the form to send. They differ from what came only where normalising changes it. */
function readDomain(given: string): { judged: string; sent: string } | undefined {
  const judged = normalDomain(decode(given)).replace(/\.$/, '');
  if (!new RegExp(`^(?:${DOMAIN})$`).test(judged)) return undefined;
  return {
    judged,
    sent: /^[ -~]*$/.test(given)
      ? given.replace(/\.$/, '')
      : Buffer.from(domainToUnicode(judged)).toString('latin1'),
  };
}

function readMailbox(given: readonly string[]): Omit<Path, 'parameters'> | undefined {
  // Blanks mean nothing beside punctuation and at the ends, and neither does a final comma.
  const beside = (index: number): boolean =>
    /[@.,:]$|^$/.test(given[index - 1] ?? '') || /^[@.,:]|^$/.test(given[index + 1] ?? '');
  const text = given
    .filter((token, index) => !(/^[ \t]/.test(token) && beside(index)))
    .join('')
    .replace(/,$/, '');
  if (text === '' || text === '""')
    return { isNull: true, routed: false, local: '', domain: undefined, canonical: '<>' };
  const route = ROUTE.exec(text)?.[0] ?? '';
  // Some programs quote the whole address.
  const mailbox = text.slice(route.length).replace(new RegExp(`^"(${ATOM}@(?:${DOMAIN}))"$`), '$1');
  const tokens: string[] = mailbox.match(TOKEN) ?? [];
  const at = tokens.lastIndexOf('@');
  const localTokens = at < 0 ? tokens : tokens.slice(0, at);
  const local = readLocal(localTokens);
  const domain = at < 0 ? undefined : readDomain(tokens.slice(at + 1).join(''));
  if (local === undefined || tokens.length === 0 || (at >= 0 && !domain)) return undefined;
  // A backend may unquote it, and then find a domain that we have not judged.
  if (!domain && local.includes('@')) return undefined;
  const strict = new RegExp(`^(?:${ATOM}|${QUOTED})$`).test(localTokens.join(''));
  const sent = strict
    ? localTokens.join('')
    : new RegExp(`^${ATOM}$`).test(local)
      ? local
      : `"${local.replace(/["\\]/g, '\\$&')}"`;
  const canonical = `<${route}${sent}${domain ? `@${domain.sent}` : ''}>`;
  return {
    isNull: false,
    routed: route !== '',
    local: decode(local).toLowerCase(),
    domain: domain?.judged,
    canonical,
  };
}

/** Returns undefined for what cannot be read as one address. */
export function parsePath(argument: string, keyword: 'FROM:' | 'TO:'): Path | undefined {
  const text = argument.replace(/^[ \t]+/, '');
  if (text.slice(0, keyword.length).toUpperCase() !== keyword) return undefined;
  const split = splitArgument(text.slice(keyword.length).replace(/^[ \t]+/, ''));
  const mailbox = split && readMailbox(split.tokens);
  if (!mailbox) return undefined;
  const parameters: Path['parameters'] = new Map();
  for (const word of split.rest.split(/[ \t]/).filter(Boolean)) {
    const [, name, value = ''] = /^([a-z\d][a-z\d-]*)(?:=([!-~\x80-\xff]+))?$/i.exec(word) ?? [];
    if (!name || (parameters.get(name.toUpperCase())?.value ?? value) !== value) return undefined;
    parameters.set(name.toUpperCase(), { value, word });
  }
  return { ...mailbox, parameters };
}

/** A backend may normalise a local part, so a block list is searched for both of these forms. The normal one is last. */
export function formsOf({ local, domain }: Path): [string, string] {
  const at = domain ? `@${domain}` : '';
  return [local + at, local.normalize('NFKC').toLowerCase() + at];
}

/** The address as the tests and the log get it. It is empty for the null sender. */
export function addressOf(path: Path): string {
  return formsOf(path)[1];
}

/** The command for the backend. */
export function formatCommand(start: 'MAIL FROM:' | 'RCPT TO:', { canonical, parameters }: Path): string {
  return [start + canonical, ...[...parameters.values()].map(({ word }) => word)].join(' ');
}
