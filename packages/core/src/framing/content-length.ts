import { bytesOf, type FullCodec, frameError } from './codec.ts';
import { leadingBlanks } from './filler.ts';

const HEADER_END = '\r\n\r\n';
export const MAX_HEADER_BYTES: number = 16 * 1024;

function bodyLength(header: string): number {
  const values = new Set(
    header.split('\r\n').flatMap((line) => /^content-length[ \t]*:(.*)/is.exec(line)?.[1]?.trim() ?? []),
  );
  const [value = ''] = values;
  if (values.size === 1 && /^\d{1,20}$/.test(value)) return Number(value);
  throw frameError(
    values.size === 0
      ? 'A frame has no Content-Length header.'
      : "A frame's Content-Length is not one decimal number.",
  );
}

/**
 * Headers and a body, as in the Language Server Protocol. The message is the body.
 *
 * ```text
 * Content-Length: 2 CR LF CR LF {}
 * ```
 */
export function contentLength(): FullCodec {
  return {
    skip: leadingBlanks,
    size(bytes, seen = 0) {
      const start = leadingBlanks(bytes);
      const end = bytes
        .subarray(0, start + MAX_HEADER_BYTES)
        .indexOf(HEADER_END, Math.max(start, seen - HEADER_END.length + 1));
      if (end >= 0) return end + HEADER_END.length + bodyLength(bytes.toString('latin1', start, end));
      if (bytes.length - start >= MAX_HEADER_BYTES)
        throw frameError(`A frame's headers do not end, with CRLF CRLF, within ${MAX_HEADER_BYTES} bytes.`);
      return undefined;
    },
    decode: (frame) => frame.subarray(frame.indexOf(HEADER_END, leadingBlanks(frame)) + HEADER_END.length),
    encode(message) {
      const body = bytesOf(message);
      return Buffer.concat([Buffer.from(`Content-Length: ${body.length}${HEADER_END}`), body]);
    },
  };
}
