/**
 * Finds the user's name in a login. A response that does not have exactly its mechanism's form gives no name, because the
 * part that seems to be the name could be the password.
 */

const MAX_NAME_LENGTH = 256;
/** The AUTHENTICATE message of NTLM: [MS-NLMP], section 2.2.1.3. */
const NTLM = { start: 'NTLMSSP\0\x03\0\0\0', userLength: 36, userOffset: 40, flags: 60, size: 64 };

/** Takes Latin-1 text, as a dialogue has it. */
export function userName(bytes: string | undefined): string | undefined {
  return bytes ? Buffer.from(bytes, 'latin1').toString().slice(0, MAX_NAME_LENGTH) : undefined;
}

/** Each pattern's first group is the name, in the one response that has it. */
const RESPONSES: [mechanism: RegExp, response: RegExp][] = [
  // RFC 4616, section 2. The name is that of the user whose password this is.
  [/^PLAIN$/, /^[^\0]*\0([^\0]+)\0[^\0]*$/],
  [/^LOGIN$/, /^([^\0]+)$/],
  // RFC 2195, section 2.
  [/^CRAM-/, /^([^\0]+) [\da-f]{32,}$/i],
  // RFC 5802, section 7.
  [/^SCRAM-/, /^[^,]*,[^,]*,(?:m=[^,]*,)?n=([^,]+),r=/],
  // RFC 7628, section 3.1.
  [/^OAUTH(BEARER|10A)$/, /^[^,]*,a=([^,\cA]+),\cA/],
  [/^XOAUTH2$/, /^user=([^\cA]+)\cAauth=/],
  // RFC 2444, section 4, and RFC 2808, section 3.
  [/^OTP$/, /^[^\0]*\0([^\0]+)$/],
  [/^SECURID$/, /^[^\0]*\0([^\0]+)\0[^\0]*\0/],
];

/** Both texts are in base64. An initial response has no challenge. */
export function saslUserIn(
  mechanism: string,
  challenge: string | undefined,
  response: string,
): string | undefined {
  const bytes = Buffer.from(response, 'base64');
  if (mechanism === 'NTLM') return ntlmUserIn(bytes);
  const [, pattern] = RESPONSES.find(([name]) => name.test(mechanism)) ?? [];
  // In LOGIN, only the question tells the name from the password.
  if (
    mechanism === 'LOGIN' &&
    challenge !== undefined &&
    !/^user/i.test(String(Buffer.from(challenge, 'base64')))
  )
    return undefined;
  const name = pattern?.exec(bytes.toString('latin1'))?.[1];
  const isEscaped = /^(SCRAM-|OAUTH)/.test(mechanism);
  return userName(isEscaped ? name?.replace(/=(2C|3D)/g, (code) => (code === '=2C' ? ',' : '=')) : name);
}

function ntlmUserIn(bytes: Buffer): string | undefined {
  if (bytes.length < NTLM.size || bytes.toString('latin1', 0, NTLM.start.length) !== NTLM.start)
    return undefined;
  const start = bytes.readUInt32LE(NTLM.userOffset);
  const name = bytes.subarray(start, start + bytes.readUInt16LE(NTLM.userLength));
  const isUnicode = bytes.readUInt8(NTLM.flags) & 1;
  return name.toString(isUnicode ? 'utf16le' : 'latin1').slice(0, MAX_NAME_LENGTH) || undefined;
}
