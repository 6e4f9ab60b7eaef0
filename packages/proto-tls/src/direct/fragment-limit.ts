import { valuesIn } from '../der.ts';
import { MAX_CONTENT_BYTES } from './wire.ts';

/** In OpenSSL's encoding of a session, which is in its ssl/ssl_asn1.c, field 17 has the mode. */
const TAG = { sequence: 0x30, fragmentMode: 0xa0 + 17 };
/** RFC 6066, section 4. */
const LIMIT_BY_MODE = [MAX_CONTENT_BYTES, 2 ** 9, 2 ** 10, 2 ** 11, 2 ** 12];

/**
 * Returns the most content that a record may have. OpenSSL grants a client's max_fragment_length without telling Node,
 * so only the result of `getSession()` shows it. Throws if that is malformed.
 */
export function fragmentLimitIn(session: Buffer | undefined): number {
  const [whole] = valuesIn(session, 1);
  if (whole?.tag !== TAG.sequence) throw new Error('OpenSSL encodes its session in an unknown way');
  const field = valuesIn(whole.content, Infinity).find(({ tag }) => tag === TAG.fragmentMode);
  const [mode] = valuesIn(field?.content, 1);
  // Later releases of OpenSSL have a further value for "not asked for".
  return LIMIT_BY_MODE[mode?.content.at(-1) ?? 0] ?? MAX_CONTENT_BYTES;
}
