/** The argument of MAIL and RCPT: RFC 5321, section 4.1.2, with the UTF-8 of RFC 6531. */
import { domainToASCII } from 'node:url';

export interface Path {
  /** It came with a source route. */
  routed: boolean;
  /** Unquoted and in lower case. Empty for the null sender. */
  local: string;
  /** In lower-case ASCII. */
  domain: string | undefined;
  /** By upper-case keyword. */
  parameters: Map<string, string>;
}

/** Section 4.5.3.1.3 asks for 256; rewritten sender addresses run a little longer. */
const MAX_PATH = 320;
const DOMAIN = String.raw`[\w\x80-\xff-]+(?:\.[\w\x80-\xff-]+)*|\[[\w.:]+\]`;
const ROUTE = `@(?:${DOMAIN})(?:,@(?:${DOMAIN}))*:`;
const LOCAL = String.raw`[\w!#$%&'*+/=?^\x60{|}~.\x80-\xff-]+|"(?:[ !#-\[\]-~\x80-\xff]|\\[ -~])*"`;
const MAILBOX = `(?<route>${ROUTE})?(?<local>${LOCAL})(?:@(?<domain>${DOMAIN}))?`;
// A space after the colon and missing brackets are against the grammar, but common.
const PATH = new RegExp(`^ ?(?:<>|(?<open><)?${MAILBOX}(?<close>>)?)(?= |$)`);

function decode(text: string): string {
  return Buffer.from(text, 'latin1').toString();
}

export function normalDomain(domain: string): string {
  return /^[ -~]*$/.test(domain) ? domain.toLowerCase() : domainToASCII(domain);
}

/** Undefined for anything that another parser might read another way. */
export function parsePath(argument: string, keyword: 'FROM:' | 'TO:'): Path | undefined {
  if (argument.slice(0, keyword.length).toUpperCase() !== keyword) return undefined;
  const text = argument.slice(keyword.length);
  const match = PATH.exec(text);
  const { open, close, route, local = '', domain } = match?.groups ?? {};
  if (!match || match[0].length > MAX_PATH || !open !== !close) return undefined;
  const parameters = new Map<string, string>();
  for (const word of text.slice(match[0].length).split(' ').filter(Boolean)) {
    const [, name, value = ''] = /^([a-z\d][a-z\d-]*)(?:=([!-~\x80-\xff]+))?$/i.exec(word) ?? [];
    if (!name || parameters.has(name.toUpperCase())) return undefined;
    parameters.set(name.toUpperCase(), value);
  }
  return {
    routed: route !== undefined,
    local: decode(local.startsWith('"') ? local.slice(1, -1).replace(/\\(.)/g, '$1') : local).toLowerCase(),
    domain: domain && normalDomain(decode(domain)),
    parameters,
  };
}
