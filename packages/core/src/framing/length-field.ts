import { isDigit } from './decimal.ts';

/** The length field of `codecs.length`, as a fixed-width integer, a varint or decimal digits. */
export interface LengthField {
  /** The largest value that it can hold. */
  readonly max: number;
  /** Its width, unless that varies. */
  readonly width?: number;
  /** Says what is wrong with a broken field. */
  readonly fault?: string;
  /** Returns the width of the field at `at`. That is 0 until all of it has arrived, and -1 if it is broken. */
  widthAt(bytes: Uint8Array, at: number, end: number): number;
  read(bytes: Uint8Array, at: number, width: number): number;
  widthFor(value: number): number;
  write(bytes: Uint8Array, at: number, width: number, value: number): void;
}

/** The default field, written without the loops that the general one needs. */
const uint32Field: LengthField = {
  max: 2 ** 32 - 1,
  widthAt: (_bytes, at, end) => (at + 4 <= end ? 4 : 0),
  read: (bytes, at) =>
    (((bytes[at] ?? 0) << 24) |
      ((bytes[at + 1] ?? 0) << 16) |
      ((bytes[at + 2] ?? 0) << 8) |
      (bytes[at + 3] ?? 0)) >>>
    0,
  widthFor: () => 4,
  write(bytes, at, _width, value) {
    bytes[at] = value >>> 24;
    bytes[at + 1] = value >>> 16;
    bytes[at + 2] = value >>> 8;
    bytes[at + 3] = value;
  },
};

export function fixedField(size: number, littleEndian: boolean): LengthField {
  if (size === 4 && !littleEndian) return uint32Field;
  return {
    max: Math.min(256 ** size - 1, Number.MAX_SAFE_INTEGER),
    widthAt: (_bytes, at, end) => (at + size <= end ? size : 0),
    read(bytes, at) {
      let value = 0;
      for (let index = 0; index < size; index++)
        value = value * 256 + (bytes[littleEndian ? at + size - 1 - index : at + index] ?? 0);
      return value;
    },
    widthFor: () => size,
    write(bytes, at, _width, value) {
      for (let index = 0, rest = value; index < size; index++, rest = Math.floor(rest / 256))
        bytes[littleEndian ? at + index : at + size - 1 - index] = rest;
    },
  };
}

/** Enough for 64 bits. */
const MAX_VARINT_BYTES = 10;
const MORE = 0x80;

/** Seven bits to a byte, the lowest first, with the top bit set on all but the last: Protocol Buffers and MQTT. */
export const varintField: LengthField = {
  max: Number.MAX_SAFE_INTEGER,
  fault: 'a varint of more than 10 bytes',
  widthAt(bytes, at, end) {
    for (let width = 1; width <= MAX_VARINT_BYTES; width++) {
      if (at + width > end) return 0;
      if ((bytes[at + width - 1] ?? 0) < MORE) return width;
    }
    return -1;
  },
  read(bytes, at, width) {
    let value = 0;
    for (let index = width - 1; index >= 0; index--) value = value * MORE + ((bytes[at + index] ?? 0) % MORE);
    return value;
  },
  widthFor: (value) => Math.max(Math.ceil(value.toString(2).length / 7), 1),
  write(bytes, at, width, value) {
    for (let index = 0, rest = value; index < width; index++, rest = Math.floor(rest / MORE))
      bytes[at + index] = (rest % MORE) + (index < width - 1 ? MORE : 0);
  },
};

/** How one byte holds decimal digits. */
interface Digits {
  radix: number;
  fault: string;
  /** Returns the value of a byte, or -1 if it is not digits. `leading` says that no digit has come before it. */
  read(byte: number, leading: boolean): number;
  write(value: number): number;
}

const [SPACE, ZERO] = [0x20, 0x30];

export const DIGITS: Record<'decimal' | 'bcd', Digits> = {
  /** ASCII digits. `printf('%4d')` pads them with spaces. */
  decimal: {
    radix: 10,
    fault: 'not decimal digits',
    read: (byte, leading) => (isDigit(byte) ? byte - ZERO : leading && byte === SPACE ? 0 : -1),
    write: (value) => ZERO + value,
  },
  /** Packed binary-coded decimal, with two digits to a byte. */
  bcd: {
    radix: 100,
    fault: 'not binary-coded decimal',
    read: (byte) => (byte >> 4 > 9 || (byte & 15) > 9 ? -1 : (byte >> 4) * 10 + (byte & 15)),
    write: (value) => (Math.floor(value / 10) << 4) | (value % 10),
  },
};

export function digitsField(width: number, digits: Digits): LengthField {
  const read = (bytes: Uint8Array, at: number): number => {
    let value = 0;
    for (let index = 0, leading = true; index < width; index++) {
      const byte = bytes[at + index] ?? 0;
      const more = digits.read(byte, leading && index < width - 1);
      if (more < 0) return -1;
      leading &&= byte === SPACE;
      value = value * digits.radix + more;
    }
    return value;
  };
  return {
    max: Math.min(digits.radix ** width - 1, Number.MAX_SAFE_INTEGER),
    width,
    fault: digits.fault,
    widthAt: (bytes, at, end) => (at + width > end ? 0 : read(bytes, at) < 0 ? -1 : width),
    read,
    widthFor: () => width,
    write(bytes, at, _width, value) {
      for (let index = width - 1, rest = value; index >= 0; index--, rest = Math.floor(rest / digits.radix))
        bytes[at + index] = digits.write(rest % digits.radix);
    },
  };
}
