import { PortwrightError, quote } from '../errors.ts';
import { inNetworks, parseNetwork } from './networks.ts';

/**
 * Returns a test for one connection id, or for peers in one address or network. Throws if the text is none of those.
 */
export function clientMatcher(
  text: string,
): (client: { id: string; address?: string | undefined }) => boolean {
  if (/^\d+-\d+$/.test(text)) return ({ id }) => id === text;
  try {
    const networks = [parseNetwork(text)];
    return ({ address }) => address !== undefined && inNetworks(networks, address);
  } catch (cause) {
    throw new PortwrightError(
      'ERR_USAGE',
      `${quote(text)} is not a connection's id, an address or a network.`,
      { cause },
    );
  }
}
