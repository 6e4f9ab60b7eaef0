import { contentLength } from './content-length.ts';
import { delimited } from './delimited.ts';
import { fixed } from './fixed.ts';
import { json } from './json.ts';
import { length } from './length.ts';
import { mllp } from './mllp.ts';
import { netstring } from './netstring.ts';
import { syslog } from './syslog.ts';

/**
 * Wire formats, for `client.frames()`.
 *
 * @example
 * const codec = codecs.length({ bytes: 2 });
 * for await (const message of client.frames(codec)) client.writeFrame(codec, message);
 */
export const codecs = {
  /** Frames whose header has a field with their length. By default the field comes first, and has 4 bytes, big-endian. */
  length,
  /** Frames that end in a marker, and may begin with another. */
  delimited,
  /** Frames that all have the same number of bytes. */
  fixed,
  /** Netstrings, such as `5:hello,`. */
  netstring,
  /** HL7 messages, in the blocks of the Minimal Lower Layer Protocol. */
  mllp,
  /** Syslog messages over TCP, each with a count before it or a line end after it (RFC 6587). */
  syslog,
  /** Bodies that follow a `Content-Length` header, as in the Language Server Protocol. */
  contentLength,
  /** JSON values: one on each line, or one in each frame of the codec that you pass. */
  json,
};
