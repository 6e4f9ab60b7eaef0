import { domainToASCII } from 'node:url';
import { ipVersionOf } from './words.ts';

/**
 * Returns a host's name in the one spelling of RFC 6066, section 3: ASCII, with A-labels, and without the root's dot. It
 * is in lower case too, so that equal names compare equal.
 */
export function serverNameOf(name: string): string {
  const ascii = /^[\0-\x7f]*$/.test(name) ? name : domainToASCII(name) || name;
  return ascii.toLowerCase().replace(/\.$/, '');
}

/** Returns the `servername` for a handshake with a host. RFC 6066 allows no address there. */
export function serverNameOption(host: string): { servername?: string } {
  const servername = serverNameOf(host);
  return servername === '' || ipVersionOf(host) || ipVersionOf(servername) ? {} : { servername };
}
