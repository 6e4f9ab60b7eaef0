/** Copies a handler's `resumeState` for another worker. Whatever could go wrong there is found out here. */

import { messageOf } from '../errors.ts';
import { v8 } from '../libraries.ts';
import { decodeValue } from '../values/decode.ts';
import { encodeValue } from '../values/encode.ts';
import { Connection } from './connection.ts';

const MAX_STATE_BYTES = 1024 * 1024;
/** Version 0.1 writes states in V8's format, which begins with this byte. Ours never does. */
const V8_FORMAT = 0xff;

/** Who is to read the copy. */
export type StateReader = 'current' | 'older Node' | 'version 0.1';

export type StateCopy =
  /** `lacks` describes a part of the state that the copy does not have. */
  { bytes: Buffer; lacks: string | undefined } | { refusal: 'size' | 'content'; why: string };

export function copyResumeState({ resumeState }: Connection, reader: StateReader): StateCopy {
  try {
    const copy = encodeValue(resumeState, (value) =>
      value instanceof Connection ? 'a connection' : undefined,
    );
    if (reader === 'older Node' && copy.dependsOnNode)
      throw new Error("the new worker's Node is older, and may be unable to make its RegExp or Float16Array");
    // We do not know the Node of such a worker, and Node 22 cannot read what Node 20 writes for a cause.
    if (reader === 'version 0.1' && copy.holdsErrorCause)
      throw new Error('a worker of Portwright 0.1 may be unable to read an Error with a cause');
    // V8 tells a mere class from what has no copy at all, such as a promise, and throws for the latter. And a state
    // may be within the limit in its format alone.
    const needsV8 =
      reader === 'version 0.1' || copy.lacks !== undefined || copy.bytes.length > MAX_STATE_BYTES;
    const other = needsV8 ? v8().serialize(resumeState) : copy.bytes;
    const size = Math.min(copy.bytes.length, other.length);
    if (size > MAX_STATE_BYTES)
      return { refusal: 'size', why: `it has ${size} bytes, and the limit is ${MAX_STATE_BYTES}` };
    return { bytes: reader === 'version 0.1' ? other : copy.bytes, lacks: copy.lacks };
  } catch (error) {
    return { refusal: 'content', why: messageOf(error) };
  }
}

export function readResumeState(bytes: Buffer): unknown {
  // V8 makes a state's Buffers views of the bytes that it reads. A copy keeps them off the link's buffer.
  return bytes[0] === V8_FORMAT ? v8().deserialize(Buffer.from(bytes)) : decodeValue(bytes);
}
