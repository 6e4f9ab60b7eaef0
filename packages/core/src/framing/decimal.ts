const [ZERO, NINE] = [0x30, 0x39];
/** More digits than any real length has. */
const MAX_DIGITS = 20;

export function isDigit(byte: number | undefined): boolean {
  return byte !== undefined && byte >= ZERO && byte <= NINE;
}

/** Returns where the digits that begin at `from` end, or undefined if no other byte has followed them yet. */
export function endOfDigits(bytes: Buffer, from: number): number | undefined {
  let at = from;
  while (isDigit(bytes[at]) && at - from <= MAX_DIGITS) at++;
  return at < bytes.length ? at : undefined;
}
