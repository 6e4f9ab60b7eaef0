/** Copies a handler's `resumeState` for another worker. Whatever could go wrong there is found out here. */

import { messageOf } from '../errors.ts';
import { v8 } from '../libraries.ts';
import type { Format } from '../transport/parcel.ts';
import { decodeValue } from '../values/decode.ts';
import { type EncodedValue, encodeValue } from '../values/encode.ts';
import { Connection } from './connection.ts';
import { hasDialled, originOf } from './dialled.ts';

const MAX_STATE_BYTES = 1024 * 1024;
/** Version 0.1 writes states in V8's format, which begins with this byte. Ours never does. */
const V8_FORMAT = 0xff;

/**
 * The `resumeState` of a server class of our own, such as a wrapper. It goes to the `Resumer` of its format, and not to
 * `resumeRequest`. So it is offered only to a server that understands it, and it moves whole or not at all.
 */
export class BuiltInState {
  readonly format: Format;
  /** Returns the state as it is at the moment of the move. */
  readonly save: () => unknown;

  constructor(format: Format, save: () => unknown) {
    this.format = format;
    this.save = save;
  }
}

export function stateFormatOf({ resumeState }: Connection): Format | undefined {
  return resumeState instanceof BuiltInState ? resumeState.format : undefined;
}

/** Who is to read the copy. */
export type StateReader = 'current' | 'older Node' | 'version 0.1';

export type StateCopy =
  /** `lacks` describes a part of the state that the copy does not have. The copy refers to `backends` by their index. */
  | { bytes: Buffer; lacks: string | undefined; backends: Connection[] }
  | { refusal: 'size' | 'content'; why: string };

function encode({ resumeState }: Connection): EncodedValue & { state: unknown; backends: Connection[] } {
  const state = resumeState instanceof BuiltInState ? resumeState.save() : resumeState;
  const backends: Connection[] = [];
  const copy = encodeValue(state, (value) => {
    if (!(value instanceof Connection)) return undefined;
    return originOf(value) ? backends.push(value) - 1 : 'a connection';
  });
  return { ...copy, state, backends };
}

/** Returns the dialled connections in a client's state. A state that cannot be copied has none. */
export function backendsOf(client: Connection): Connection[] {
  try {
    return hasDialled() ? encode(client).backends : [];
  } catch {
    // `copyResumeState` meets the same error, and reports it.
    return [];
  }
}

export function copyResumeState(client: Connection, reader: StateReader): StateCopy {
  try {
    const copy = encode(client);
    const { lacks, backends } = copy;
    if (lacks !== undefined && stateFormatOf(client)) throw new Error(`the copy would lack ${lacks}`);
    if (reader === 'older Node' && copy.dependsOnNode)
      throw new Error("the new worker's Node is older, and may be unable to make its RegExp or Float16Array");
    // We do not know the Node of such a worker, and Node 22 cannot read what Node 20 writes for a cause.
    if (reader === 'version 0.1' && copy.holdsErrorCause)
      throw new Error('a worker of Portwright 0.1 may be unable to read an Error with a cause');
    // V8 tells a mere class from what has no copy at all, such as a promise, and throws for the latter. And a state
    // may be within the limit in its format alone.
    const needsV8 = reader === 'version 0.1' || lacks !== undefined || copy.bytes.length > MAX_STATE_BYTES;
    const other = needsV8 ? v8().serialize(copy.state) : copy.bytes;
    const size = Math.min(copy.bytes.length, other.length);
    if (size > MAX_STATE_BYTES)
      return { refusal: 'size', why: `it has ${size} bytes, and the limit is ${MAX_STATE_BYTES}` };
    return { bytes: reader === 'version 0.1' ? other : copy.bytes, lacks, backends };
  } catch (error) {
    return { refusal: 'content', why: messageOf(error) };
  }
}

export function readResumeState(bytes: Buffer, backends: readonly Connection[]): unknown {
  // V8 makes a state's Buffers views of the bytes that it reads. A copy keeps them off the link's buffer.
  return bytes[0] === V8_FORMAT ? v8().deserialize(Buffer.from(bytes)) : decodeValue(bytes, backends);
}
