export interface DerValue {
  tag: number;
  content: Buffer;
}

const LONG_LENGTH = 0x80;

/** Returns up to `count` of the DER values that follow each other in `bytes`. Throws if one is cut short. */
export function valuesIn(bytes: Buffer | undefined, count: number): DerValue[] {
  const values: DerValue[] = [];
  for (let at = 0; bytes && at < bytes.length && values.length < count; ) {
    const first = bytes.readUInt8(at + 1);
    const width = first < LONG_LENGTH ? 0 : first - LONG_LENGTH;
    const start = at + 2 + width;
    const end = start + (first < LONG_LENGTH ? first : bytes.readUIntBE(at + 2, width));
    if (end > bytes.length) throw new Error('a DER value is cut short');
    values.push({ tag: bytes.readUInt8(at), content: bytes.subarray(start, end) });
    at = end;
  }
  return values;
}
