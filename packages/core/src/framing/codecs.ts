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
 * for await (const message of client.frames(codec)) client.write(codec.encode(message));
 */
export const codecs = { length, delimited, fixed, netstring, mllp, syslog, contentLength, json };
